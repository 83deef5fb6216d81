# yaml-language-server: $schema=cueline.schema.json
# Change this file, then try it:
#   cueline check starter.yaml
#   cueline preview starter.yaml --participant P01 --out starter.html
format: 1
name: "starter"
title: Was the tone on the left or on the right?

# Named values, used below as $name. To change one for a single run:  --set "level=60 dB SPL"
parameters:
  level: {value: 65 dB SPL, about: Level of the tone}
  repeats: {value: 10, about: How often each kind of trial comes}

# Names for directions. Negative is to the listener's left.
places: {left: -45 deg, right: 45 deg}

# Every combination of the factors is a kind of trial. They come in random order.
factors:
  side: [left, right]
  pitch: [low, high]
repeat: $repeats
rules:
  - {same: side, max_in_a_row: 4}

# Values that follow from the factors, or are drawn for each trial.
variables:
  frequency: {by: pitch, low: 500 Hz, high: 2 kHz}
  pause: {between: [0.8 s, 1.2 s]}

instructions: |
  Press F if the tone is on your left, and J if it is on your right.

  Press the space bar to begin.

# One trial, from top to bottom.
steps:
  - duration: $pause
    show: {cross: white}

  # This step lasts until the answer, or for 3 s.
  - mark: tone
    show: {cross: white}
    play: {tone: $frequency, duration: 200 ms, level: $level, from: $side}
    ask: {name: where, keys: {f: left, j: right}, answer: $side}
    timeout: 3 s

  - duration: 0.5 s
    show:
      text: {by: correct, true: Right, false: Wrong}

goodbye: Thank you!

# The codes that go to the amplifier, from 1 to 255.
markers:
  tone:
    by: [side, pitch]
    left: {low: 11, high: 12}
    right: {low: 21, high: 22}
  response: {by: outcome, right: 50, wrong: 51}
