format: 1
name: selftest
title: Clicks and flashes, to measure the rig's timing
description: Each marker comes with a click and a picture. Nobody needs to listen or to answer.

parameters:
  clicks: {value: 50, about: Clicks in the train}
  level: {value: 70 dB peSPL, about: Level of a sine with the same peak}
  screen: {value: center, choices: [left, center, right], about: Where the picture is shown}

before: {duration: 1 s}

# The pace is irregular, so that the train fits a recording in one place only, and so that its
# events fall at every phase of the refresh and of the mains.
trials: $clicks
steps:
  - mark: probe
    duration: {between: [500 ms, 700 ms]}
    # So wide a click is a step, which even an amplifier at 250 Hz records with a clear edge.
    play: {click: 20 ms, level: $level}
    show: {circle: gray, size: 10 %, screen: $screen, duration: 200 ms}

markers:
  probe: 1
