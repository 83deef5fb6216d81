# yaml-language-server: $schema=cueline.schema.json
# To change a value for one run:   --set "levels=60 dB SPL, 80 dB SPL"
# A value marked "ours: true" is not given in the publication.
format: 1
name: "habituation-levels"
title: Tone trains at four levels in the right ear, each rated for loudness
description: >-
  The participant rests with closed eyes and hears the same tone again and again. After each
  level's train they rate its loudness in nine steps.
citation: Schäfer (2019), PhD thesis, Saarland University, 2.3.4.2

parameters:
  levels:
    value: [60 dB SPL, 70 dB SPL, 80 dB SPL, 90 dB SPL]
    about: One train at each. Use whole numbers, as they are also the marker codes
  level_order:
    value: random
    choices: [random, listed, counterbalanced]
    about: The order of the trains
    ours: true
  tones: {value: 500, about: Tones in a train; the thesis has at least 500}
  frequency: {value: 1 kHz, about: Frequency of the tone}
  tone_duration: {value: 40 ms, about: Length of the tone with its ramps}
  ramp: {value: 5 ms, about: Linear rise and fall, ours: true}
  interval:
    value: 1 s
    about: From tone to tone. The value is published; counting it from onset to onset is ours
    ours: true
  ear: {value: right, choices: [left, right], about: The ear that hears the tones}

instructions: |
  You will hear several series of tones. Relax, and keep your eyes closed.
  When a series stops, open your eyes and tell us how loud it was.

  Press the space bar.

blocks:
  - for_each: {level: $levels}
    for_each_order: $level_order
    instructions: "Series $block of $block_count.\n\nPress the space bar, then close your eyes."

before: {duration: 3 s}

# Each tone is a trial.
trials: $tones
steps:
  - duration: $interval
    play:
      mark: tone
      tone: $frequency
      level: $level
      ear: $ear
      duration: $tone_duration
      rise: $ramp
      fall: $ramp

after:
  - ask:
      name: loudness
      mark: rating
      text: How loud were these tones?
      rating:
        - not heard
        - threshold
        - very soft
        - soft
        - comfortable but soft
        - comfortable loud
        - loud
        - upper level
        - too loud

goodbye: That was the last series. Thank you!

markers:
  tone: $level   # a tone at 60 dB SPL sends 60
  rating: 200

analysis:
  method: habituation
  event: tone
  split_by: level
  side: $ear   # the mastoid on the side of the sound, against the vertex
