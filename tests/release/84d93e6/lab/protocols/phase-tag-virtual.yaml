# yaml-language-server: $schema=cueline.schema.json
# To change a value for one run:   --set "mode=control"
# A value marked "ours: true" is not given in the publication.
format: 1
name: "phase-tag-virtual"
title: Two noises tagged by modulation phase, placed left and right with HRTFs
description: >-
  Two bands of noise pulse at the same rate, in opposite phase. A short piece of one of them says
  which to attend to while both play. In the control mode one plays alone, and the participant
  reports its side.
citation: Dong, Raif, Determan and Gai (2017), Physiol Rep 5(22) e13512, experiment I-b

parameters:
  mode: {value: attention, choices: [attention, control], about: Both sources or one alone}
  trials: {value: 100, about: "Trials. The sides alternate, starting left"}
  hrtf: {value: kemar, about: The head that places the sounds; the paper used a CIPIC listener, ours: true}
  left_azimuth: {value: -80 deg, about: Direction of the left source}
  right_azimuth: {value: 80 deg, about: Direction of the right source}
  left_band: {value: [2 kHz, 8 kHz], about: The noise on the left}
  right_band: {value: [5 kHz, 15 kHz], about: The noise on the right}
  left_rate: {value: 7 Hz, about: Modulation rate on the left}
  right_rate: {value: 7 Hz, about: Modulation rate on the right}
  left_phase: {value: 0 deg, about: Modulation phase on the left}
  right_phase: {value: 180 deg, about: Modulation phase on the right}
  level: {value: 55 dB SPL, about: Level of each source; the paper gives 50 to 55 dB SPL}
  ramp: {value: 5 ms, about: Linear rise and fall of each sound, ours: true}
  cue_duration: {value: 0.5 s, about: Length of the cue}
  mixture_duration: {value: 4 s, about: Length of the mixture}
  silence: {value: 4 s, about: Silence after the mixture}
  cross_size: {value: 6 %, about: Height of the fixation cross on the screen, ours: true}
  practice: {value: false, about: Start with four practice trials}

hrtf: $hrtf

factors:
  attend: [left, right]
order: listed
trials: $trials

instructions:
  by: mode
  attention: |
    A short sound comes from your left or your right. Then two sounds play together.
    Listen to the one on the side of the short sound, and keep looking at the cross.

    Press the space bar to begin.
  control: |
    A sound comes from your left or your right. Keep looking at the cross.
    When the sound has stopped, press the left or the right arrow key.

    Press the space bar to begin.

before: {duration: 2 s, show: {cross: white, size: $cross_size}}

# A sound's modulation starts with the sound, so the mixture's phase counts from its own onset
# and does not run on from the cue. "&name" names a part, and "*name" uses it again.
steps:
  - when: {mode: attention}
    mark: cue
    duration: $cue_duration
    show: &cross {cross: white, size: $cross_size}
    play:
      by: attend
      left: &left_source
        noise: $left_band
        modulation: {shape: transposed, rate: $left_rate, phase: $left_phase}
        level: $level
        from: $left_azimuth
        rise: $ramp
        fall: $ramp
      right: &right_source
        noise: $right_band
        modulation: {shape: transposed, rate: $right_rate, phase: $right_phase}
        level: $level
        from: $right_azimuth
        rise: $ramp
        fall: $ramp

  - mark: mixture
    duration: $mixture_duration
    show: *cross
    play:
      by: mode
      attention: [*left_source, *right_source]
      control: {by: attend, left: *left_source, right: *right_source}

  - duration: $silence
    show: *cross
    ask: {when: {mode: control}, name: side, keys: {left: left, right: right}, answer: $attend}

blocks:
  - name: practice
    when: $practice
    practice: true
    trials: 4
    after:
      - show: {text: "That was the practice.\n\nPress the space bar to begin the experiment."}
        wait: space
  - name: main

goodbye: That was the last trial. Thank you!

markers:
  cue: {by: attend, left: 11, right: 12}
  mixture:
    by: [mode, attend]
    attention: {left: 1, right: 2}
    control: {left: 3, right: 4}
  response: {by: outcome, right: 50, wrong: 51}

analysis:
  method: phase-tag
  event: mixture
  classes: {attend: [left, right]}
  frequency: $left_rate
  window: [0 s, 4.5 s]
