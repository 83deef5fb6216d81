# yaml-language-server: $schema=cueline.schema.json
# To change a value for one run:   --set "bursts=200"
# A value marked "ours: true" is not given in the publication.
format: 1
name: "dichotic-tones"
title: Two fast tone sequences, one an ear; count the deviants in one
description: >-
  Each ear gets its own irregular sequence of tone bursts, a few of them slightly higher. The
  participant counts those in the left ear (A), reads (B), or counts those in the right ear (C).
  Levels are above the participant's own thresholds, so run hearing-thresholds first.
citation: Hillyard et al. (1973), as in Schäfer (2019), PhD thesis, Saarland University, 2.4.4

parameters:
  bursts: {value: 560, about: Bursts in each ear in a block}
  deviants: {value: 10 %, about: Share of the bursts that are deviants}
  deviant_spacing: {value: 1, about: Fewest standards between two deviants, ours: true}
  left_standard: {value: 800 Hz, about: The usual burst in the left ear}
  left_deviant: {value: 840 Hz, about: The rare burst in the left ear}
  right_standard: {value: 1500 Hz, about: The usual burst in the right ear}
  right_deviant: {value: 1560 Hz, about: The rare burst in the right ear}
  level: {value: 50 dB SL, about: Above the threshold for each of the four bursts}
  burst_duration: {value: 50 ms, about: Length of a burst with its ramps}
  ramp: {value: 10 ms, about: Linear rise and fall}
  gap:
    value: [250 ms, 1250 ms]
    about: Shortest and longest gap. The range is published; counting it from offset to onset is ours
    ours: true
  count_tolerance: {value: 0, about: A count this far off is still scored as right, ours: true}
  practice: {value: false, about: Start with a short block of counting}
  practice_bursts: {value: 30, about: Bursts in each ear in the practice, ours: true}

instructions: |
  You will hear low tones in your left ear and high tones in your right ear.
  Now and then a tone is a little higher than the others in its ear.

  Press the space bar.

# A block is one long trial. Its two sequences run at the same time, each with its own gaps.
steps:
  - mark: start
    show: {cross: white, size: 6 %, unless: {attend: neither}}
    sequences:
      - &left_ear   # this name lets the right ear below borrow everything but its factors
        count: {by: block_name, practice: $practice_bursts, otherwise: $bursts}
        factors:
          ear: [left]
          kind: {standard: rest, deviant: $deviants}
        rules: {where: {kind: deviant}, min_between: $deviant_spacing}
        variables:
          frequency:
            by: [ear, kind]
            left: {standard: $left_standard, deviant: $left_deviant}
            right: {standard: $right_standard, deviant: $right_deviant}
        steps:
          - duration: {between: $gap}
          - mark: burst
            duration: $burst_duration
            play: {tone: $frequency, level: $level, ear: $ear, rise: $ramp, fall: $ramp}
      - <<: *left_ear
        factors:
          ear: [right]
          kind: {standard: rest, deviant: $deviants}

  - duration: 1 s

  - unless: {attend: neither}
    ask:
      name: count
      mark: question
      text: How many higher tones did you count in your $attend ear?
      number: {max: 999}
      count: {ear: $attend, kind: deviant}
      tolerance: $count_tolerance

blocks:
  - name: practice
    when: $practice
    practice: true
    set: {attend: left}
    instructions: "For practice: count the higher tones in your LEFT ear.\n\nPress the space bar."
  - name: A
    set: {attend: left}
    instructions: "Count the higher tones in your LEFT ear.\n\nPress the space bar to start."
  - name: B
    set: {attend: neither}
    instructions: "Read your book, and ignore all tones.\n\nPress the space bar to start."
  - name: C
    set: {attend: right}
    instructions: "Count the higher tones in your RIGHT ear.\n\nPress the space bar to start."

# Participants 1, 3, 5, ... get the first order, and 2, 4, 6, ... the second.
block_orders:
  - [A, B, C, C, B, A]
  - [C, B, A, A, B, C]

goodbye: That was the last block. Thank you!

# The tens tell the task, and the units the burst.
markers:
  start: {by: attend, left: 10, neither: 20, right: 30}
  burst:
    by: [attend, ear, kind]
    left: {left: {standard: 11, deviant: 12}, right: {standard: 13, deviant: 14}}
    neither: {left: {standard: 21, deviant: 22}, right: {standard: 23, deviant: 24}}
    right: {left: {standard: 31, deviant: 32}, right: {standard: 33, deviant: 34}}
  question: 40

analysis:
  method: effort
  event: burst
  ear: ear
  classes: {attend: [left, neither, right]}   # the test needs all six blocks to reach p < 0.05
  where: {kind: standard}
