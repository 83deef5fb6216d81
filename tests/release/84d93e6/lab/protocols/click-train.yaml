# yaml-language-server: $schema=cueline.schema.json
# To change a value for one run:   --set "clicks=120"
# A value marked "ours: true" is not given in the publication.
format: 1
name: "click-train"
title: A slow train of clicks, for evoked responses
description: Brief clicks come at a steady pace while the participant rests.
citation: Schäfer (2019), PhD thesis, Saarland University, 2.5

parameters:
  clicks: {value: 60, about: Clicks in the train; 60 of them take 90 s}
  interval: {value: 1.5 s, about: From click to click}
  width: {value: 100 us, about: Width of a click; it is rounded to whole samples}
  level: {value: 80 dB peSPL, about: Level of a sine with the same peak, ours: true}
  polarity: {value: condensation, choices: [condensation, rarefaction], about: Sign of the click, ours: true}
  ear: {value: both, choices: [left, right, both], about: Where the clicks go, ours: true}

instructions: |
  You will hear clicks. Relax, and sit still.

  Press the space bar to begin.

before: {duration: 2 s}

# Each click is a trial.
trials: $clicks
steps:
  - duration: $interval
    play: {mark: click, click: $width, level: $level, polarity: $polarity, ear: $ear}

goodbye: Thank you!

markers:
  click: 1

analysis:
  method: laminar
  event: click
