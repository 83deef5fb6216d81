# yaml-language-server: $schema=cueline.schema.json
# To change a value for one run:   --set "loud=90 dB SPL"
# A value marked "ours: true" is not given in the publication.
format: 1
name: "habituation-soft-loud"
title: A long train of soft tones and one of very loud tones, in the right ear
description: >-
  The participant rests with closed eyes and hears the same tone again and again, once soft and
  once loud. The operator must confirm the loud level before the run.
citation: Schäfer (2019), PhD thesis, Saarland University, 2.3.2

parameters:
  soft: {value: 50 dB SPL, about: Level of the soft train}
  loud: {value: 100 dB SPL, about: Level of the loud train}
  tones:
    value: 850
    about: Tones in a train. The thesis says 8 min, which is 640 tones, yet analyses 800 clean ones
    ours: true
  frequency: {value: 1 kHz, about: Frequency of the tone}
  tone_duration: {value: 40 ms, about: Length of the tone with its ramps}
  ramp: {value: 5 ms, about: Linear rise and fall, ours: true}
  interval:
    value: 0.75 s
    about: From tone to tone. The value is published; counting it from onset to onset is ours
    ours: true
  ear: {value: right, choices: [left, right], about: The ear that hears the tones}
  rest: {value: 3 min, about: Silence between the two trains}

instructions: |
  Relax, keep your eyes closed, and pay no attention to the tones.
  One of the two series is very loud. Tell us at once if it is unpleasant.

  Press the space bar, then close your eyes.

blocks:
  - for_each: {loudness: [soft, loud]}   # in random order
    set:
      level: {by: loudness, soft: $soft, loud: $loud}

before: {duration: 3 s}
between_blocks: {mark: rest, duration: $rest}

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

goodbye: You may open your eyes. Thank you!

markers:
  tone: {by: loudness, soft: 1, loud: 2}
  rest: 10

analysis:
  method: habituation
  event: tone
  split_by: level
  side: $ear   # the mastoid on the side of the sound, against the vertex
