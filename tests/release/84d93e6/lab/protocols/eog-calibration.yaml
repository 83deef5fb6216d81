# yaml-language-server: $schema=cueline.schema.json
# To change a value for one run:   --set "interval=5 s"
# A value marked "ours: true" is not given in the publication.
format: 1
name: "eog-calibration"
title: Eye movements and blinks, to fit the EOG regression
description: >-
  The participant looks left, right, up and down, and then blinks five times. Record it just
  before av-cue-eeg, with the same cap.
citation: Ning (2023), PhD thesis, Boston University, chapter 3

parameters:
  interval: {value: 10 s, about: Time from one instruction to the next}
  hold: {value: 4 s, about: How long each instruction is shown, ours: true}

factors:
  movement: [left, right, up, down, blink]
order: listed

instructions: |
  Keep your head still, and look at the cross.
  When the cross jumps, follow it with your eyes only.
  At the end you will be asked to blink five times.

  Press the space bar to begin.

before:
  - {duration: 2 s, show: {cross: white}}

# The cross jumps for the time of "hold", and is back in the middle for the rest of the interval.
steps:
  - mark: movement
    duration: $interval
    show:
      - by: movement
        left: {cross: white, screen: left, duration: $hold}
        right: {cross: white, screen: right, duration: $hold}
        up: {cross: white, at: [0 %, 42 %], duration: $hold}
        down: {cross: white, at: [0 %, -42 %], duration: $hold}
        blink: {text: Blink five times, size: 8 %, duration: $hold}
      - {cross: white, delay: $hold}

goodbye: Thank you.

markers:
  movement: {by: movement, left: 1, right: 2, up: 3, down: 4, blink: 5}

analysis:
  method: eog
  event: movement
  classes: {movement: [left, right, up, down, blink]}
