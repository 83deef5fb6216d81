# yaml-language-server: $schema=cueline.schema.json
# To change a value for one run:   --set "sounds=screening"
# A value marked "ours: true" is not given in the publication.
format: 1
name: "hearing-thresholds"
title: Hearing thresholds by adaptive staircase, stored for levels in dB SL
description: >-
  A tone comes in the first or the second of two intervals, and the participant says which. Three
  right answers lower its level and one wrong answer raises it, which finds the level that gives
  79 % right. Thresholds are in dB SPL, and are no clinical audiogram.
citation: Levitt (1971), J Acoust Soc Am 49, 467. The sounds follow Schäfer (2019) and Dong et al. (2017)

parameters:
  sounds:
    value: bursts
    choices: [bursts, screening]
    about: The four bursts of dichotic-tones, or a screening of both ears
  left_bursts: {value: [800 Hz, 840 Hz], about: Bursts measured in the left ear}
  right_bursts: {value: [1500 Hz, 1560 Hz], about: Bursts measured in the right ear}
  burst_duration: {value: 50 ms, about: Length of a burst with its ramps}
  screening_frequencies: {value: [250 Hz, 500 Hz, 1 kHz, 2 kHz, 4 kHz], about: Tones of the screening}
  screening_duration: {value: 300 ms, about: Length of a screening tone, ours: true}
  ramp: {value: 10 ms, about: Linear rise and fall}
  interval: {value: 600 ms, about: Length of each of the two intervals, ours: true}
  start_level: {value: 50 dB SPL, about: The first level, ours: true}
  lowest_level: {value: -15 dB SPL, about: The staircase's floor, ours: true}
  highest_level: {value: 80 dB SPL, about: The staircase's ceiling, ours: true}
  step_sizes: {value: [8 dB, 8 dB, 4 dB, 4 dB, 2 dB], about: The next is taken at each reversal, ours: true}
  right_in_a_row:
    value: 3
    about: Right answers that lower the level. With 2, lucky guesses often carry it far too low
    ours: true
  reversals: {value: 10, about: Reversals that end a staircase, ours: true}
  average_last: {value: 6, about: Reversals that are averaged, ours: true}
  most_trials: {value: 80, about: A staircase ends here at the latest, ours: true}
  practice: {value: false, about: Start with four trials that are easy to hear}

instructions: |
  You will see a 1 and then a 2. A soft tone comes with one of them.
  Press 1 or 2 to say which. If you hear nothing, guess.

  Press the space bar to begin.

# Each block below is one staircase, for one ear and frequency.
staircase:
  variable: level
  start: $start_level
  min: $lowest_level
  max: $highest_level
  step_sizes: $step_sizes
  down_after: $right_in_a_row
  up_after: 1
  reversals: $reversals
  average_last: $average_last
  store_threshold: true

factors:
  tone_in: [1, 2]
trials: $most_trials

before:
  - show: {text: "Next is your $ear ear.\n\nPress the space bar."}
    wait: space

steps:
  - duration: 400 ms
  - mark: first
    duration: $interval
    show: {text: 1, size: 20 %}
    play:
      <<: &tone {tone: $frequency, level: $level, ear: $ear, duration: $tone_duration,
                 delay: 150 ms, rise: $ramp, fall: $ramp}
      when: {tone_in: 1}
  - duration: 300 ms
  - mark: second
    duration: $interval
    show: {text: 2, size: 20 %}
    play: {<<: *tone, when: {tone_in: 2}}
  - ask: {name: interval, text: Was the tone with 1 or with 2?, keys: {1: 1, 2: 2}, answer: $tone_in}
  - duration: 400 ms
    show: {text: {by: correct, true: Right, false: Wrong}}

blocks:
  - name: practice
    when: $practice
    practice: true
    staircase: null
    trials: 4
    set: {ear: right, frequency: 1 kHz, tone_duration: $screening_duration}
    variables: {level: $start_level}
  - name: bursts
    when: {sounds: bursts}
    for_each: {frequency: $left_bursts}
    set: {ear: left, tone_duration: $burst_duration}
  - name: bursts
    when: {sounds: bursts}
    for_each: {frequency: $right_bursts}
    set: {ear: right, tone_duration: $burst_duration}
  - name: screening
    when: {sounds: screening}
    for_each: {ear: [left, right], frequency: $screening_frequencies}
    set: {tone_duration: $screening_duration}

goodbye: That was the last tone. Thank you!

markers: {first: 1, second: 2}

analysis:
  method: behaviour
