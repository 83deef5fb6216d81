# yaml-language-server: $schema=cueline.schema.json
# To change a value for one run:   --set "mode=feedback"
# A value marked "ours: true" is not given in the publication.
format: 1
name: "attention-feedback"
title: Attention to one ear, decoded live, with feedback after each trial
description: >-
  A short noise says which ear to attend to, and then a noise pulses in each. A training run gives
  the recording from which a decoder learns the attended side. In a feedback run, cueline live
  applies that decoder, and the participant sees its decision after each trial.
citation: >-
  The sounds are those of Dong, Raif, Determan and Gai (2017), Physiol Rep 5(22) e13512, experiment
  I-a. The timing, the decoder and the feedback are ours, and were tried on simulated EEG only

parameters:
  mode: {value: training, choices: [training, feedback], about: Feedback needs cueline live, ours: true}
  trials: {value: 60, about: Trials, ours: true}
  level: {value: 55 dB SPL, about: Level of each noise; the paper gives 50 to 55 dB SPL}
  rest: {value: 2 s, about: Silence before each cue, ours: true}
  cue_duration: {value: 0.5 s, about: Length of the cue}
  listening: {value: 3 s, about: Length of the two noises, ours: true}
  decode_from: {value: 1 s, about: The decoder's window is from here to their end, ours: true}
  feedback_duration: {value: 1 s, about: How long the decision is shown, ours: true}

factors:
  side: [left, right]
trials: $trials
rules: {same: side, max_in_a_row: 4}

instructions:
  by: mode
  training: |
    A short sound comes from your left or your right. Then two sounds play together.
    Listen to the one on the side of the short sound, and keep looking at the cross.

    Press the space bar to begin.
  feedback: |
    Listen as before, and keep looking at the cross.
    After each trial, you see which side the computer thinks that you listened to.

    Press the space bar to begin.

steps:
  - duration: $rest
    show: &cross {cross: white, size: 6 %}

  - mark: cue
    duration: $cue_duration
    show: *cross
    play:
      by: side
      left: &left_source
        noise: [2 kHz, 8 kHz]
        modulation: {shape: transposed, rate: 7 Hz, phase: 0 deg}
        level: $level
        ear: left
      right: &right_source
        noise: [5 kHz, 15 kHz]
        modulation: {shape: transposed, rate: 7 Hz, phase: 180 deg}
        level: $level
        ear: right

  - mark: listen
    duration: $listening
    show: *cross
    play: [*left_source, *right_source]

  # The decision that counts is the one whose window ends as this step begins.
  - when: {mode: feedback}
    show: *cross
    ask: {name: attended, decoder: [left, right], answer: $side}

  - when: {mode: feedback}
    mark: feedback
    duration: $feedback_duration
    show:
      by: attended_hit
      true: {text: "$attended_response: $attended_probability", color: lime}
      false: {text: "$attended_response: $attended_probability", color: orange}
      none: {text: No decision}

after:
  when: {mode: feedback}
  duration: $feedback_duration
  show:
    by: decoder_score
    none: {text: There was no decision.}
    otherwise: {text: The computer was right in $decoder_score of its decisions.}

markers:
  cue: {by: side, left: 11, right: 12}
  listen: {by: side, left: 1, right: 2}
  response: {by: response, left: 21, right: 22, otherwise: none}
  timeout: 29
  feedback: {by: attended_hit, true: 31, false: 32, none: 33}

analysis:
  method: fbcsp
  event: listen
  classes: {side: [left, right]}
  window: [$decode_from, $listening]
  bands: [alpha, low-beta]
  filters: 4
  time_course: false
