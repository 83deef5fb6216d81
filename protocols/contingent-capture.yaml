# To change a value for one run:   --set "base=100 ms, 250 ms, 450 ms"
# A value marked "ours: true" is not given in the publication.
# The thesis gives its timings only in a figure that we lack. Those below are typical of this
# design: check them against the original before you replicate it.
format: 1
name: contingent-capture
title: A colour cue, with or without a tone, before a visual search
description: >-
  One of four rings changes colour for a moment. Then four coloured bars appear, and the
  participant reports whether the bar of the target colour is horizontal or vertical. The cue has
  that colour or another, tells nothing of the target's place, and comes with a tone or not.
citation: Fanda (2021), master's thesis, "Classifying attentional dynamics from EEG signals", 3.1.1

parameters:
  blocks: {value: 4, about: Blocks of 64 trials, ours: true}
  base: {value: [450 ms], about: Length of the base array; with several each is used equally often, ours: true}
  cue_duration: {value: 50 ms, about: Length of the cue array, ours: true}
  gap: {value: 150 ms, about: The cross alone between cue and search array, ours: true}
  target_duration: {value: 50 ms, about: Length of the search array, ours: true}
  answer_time: {value: 5 s, about: Time to respond from the search array's onset, ours: true}
  rest: {value: 1 s, about: The cross alone before each trial, ours: true}
  offset: {value: 2 deg, about: How far each of the four elements is sideways and up or down, ours: true}
  size: {value: 1.2 deg, about: Diameter of a ring and length of a bar, ours: true}
  thickness: {value: 0.3 deg, about: Width of a ring's line and of a bar, ours: true}
  target_color: {value: dodgerblue, about: The colour to search for, ours: true}
  color_name: {value: blue, about: What the instructions call it, ours: true}
  other_cue_color: {value: red, about: The cue's colour when it is not the target's, ours: true}
  ring_color: {value: gray, about: The rings' usual colour, ours: true}
  distractor1: {value: gold, about: The top left bar unless it is the target; never the target's colour, ours: true}
  distractor2: {value: limegreen, about: Likewise the top right bar, ours: true}
  distractor3: {value: violet, about: Likewise the bottom left bar, ours: true}
  distractor4: {value: darkorange, about: Likewise the bottom right bar, ours: true}
  cross_size: {value: 0.5 deg, about: Size of the fixation cross, ours: true}
  tone_frequency: {value: 2 kHz, about: Frequency of the tone; it lasts as long as the cue, ours: true}
  tone_level: {value: 65 dB SPL, about: Level of the tone, ours: true}
  practice: {value: false, about: Start with eight trials that give feedback}

whole_frames: true   # "cueline check" warns where the monitor cannot give a duration

# 4 x 4 x 2 x 2 = 64 trials. The cue is at the target's place in a quarter of them, as by chance.
# Places: 1 top left, 2 top right, 3 bottom left, 4 bottom right.
factors:
  cue_color: [target, other]
  sound: [tone, none]
  cue_place: [1, 2, 3, 4]
  target_place: [1, 2, 3, 4]

variables:
  cued:
    by: [cue_place, target_place]
    1: {1: yes, otherwise: no}
    2: {2: yes, otherwise: no}
    3: {3: yes, otherwise: no}
    4: {4: yes, otherwise: no}
  orientation: {one_of: [horizontal, vertical]}
  base_duration: {one_of: $base}
  cue_ink: {by: cue_color, target: $target_color, other: $other_cue_color}
  target_tilt: {by: orientation, horizontal: 0 deg, vertical: 90 deg}
  tilt1: {by: target_place, 1: $target_tilt, otherwise: {one_of: [0 deg, 90 deg]}}
  tilt2: {by: target_place, 2: $target_tilt, otherwise: {one_of: [0 deg, 90 deg]}}
  tilt3: {by: target_place, 3: $target_tilt, otherwise: {one_of: [0 deg, 90 deg]}}
  tilt4: {by: target_place, 4: $target_tilt, otherwise: {one_of: [0 deg, 90 deg]}}

instructions: |
  Keep looking at the cross. Four bars will flash around it. Find the $color_name one.

  If it is horizontal, press the left arrow key.
  If it is vertical, press the right arrow key.

  Be quick but accurate. Press the space bar to begin.

# "&name" names a part; "*name" uses it again, and "<<: *name" does so with changes.
steps:
  - duration: $rest
    show: &cross {cross: white, size: $cross_size}

  - mark: baseline
    duration: $base_duration
    show:
      - *cross
      - &ring1 {circle: $ring_color, size: $size, line: $thickness, at: [-$offset, $offset]}
      - &ring2 {<<: *ring1, at: [$offset, $offset]}
      - &ring3 {<<: *ring1, at: [-$offset, -$offset]}
      - &ring4 {<<: *ring1, at: [$offset, -$offset]}

  - mark: cue
    duration: $cue_duration
    show:
      - *cross
      - {<<: *ring1, circle: {by: cue_place, 1: $cue_ink, otherwise: $ring_color}}
      - {<<: *ring2, circle: {by: cue_place, 2: $cue_ink, otherwise: $ring_color}}
      - {<<: *ring3, circle: {by: cue_place, 3: $cue_ink, otherwise: $ring_color}}
      - {<<: *ring4, circle: {by: cue_place, 4: $cue_ink, otherwise: $ring_color}}
    play: {tone: $tone_frequency, level: $tone_level, when: {sound: tone}}

  - duration: $gap
    show: *cross

  # The bars flash at the start of this step, so the response time counts from their onset.
  - timeout: $answer_time
    ask: {name: bar, keys: {left: horizontal, right: vertical}, answer: $orientation}
    show:
      - *cross
      - <<: &bar {size: [$size, $thickness], duration: $target_duration}
        mark: target
        rectangle: {by: target_place, 1: $target_color, otherwise: $distractor1}
        rotation: $tilt1
        at: [-$offset, $offset]
      - <<: *bar
        rectangle: {by: target_place, 2: $target_color, otherwise: $distractor2}
        rotation: $tilt2
        at: [$offset, $offset]
      - <<: *bar
        rectangle: {by: target_place, 3: $target_color, otherwise: $distractor3}
        rotation: $tilt3
        at: [-$offset, -$offset]
      - <<: *bar
        rectangle: {by: target_place, 4: $target_color, otherwise: $distractor4}
        rotation: $tilt4
        at: [$offset, -$offset]

  - when: {block_name: practice}
    duration: 1 s
    show: {text: {by: correct, true: Right, false: Wrong}}

blocks:
  - {name: practice, when: $practice, practice: true, trials: 8}
  - {name: main, times: $blocks}

between_blocks:
  - show: {text: "Take a rest. Block $block of $block_count is next.\n\nPress the space bar."}
    wait: space

goodbye: That was the last trial. Thank you!

markers:
  baseline: 1
  cue:
    by: [cue_color, sound, cued]
    target: {tone: {yes: 11, no: 12}, none: {yes: 13, no: 14}}
    other: {tone: {yes: 15, no: 16}, none: {yes: 17, no: 18}}
  target: {by: target_place, 1: 21, 2: 22, 3: 23, 4: 24}
  response: {by: outcome, right: 50, wrong: 51}
  timeout: 52

analysis:
  method: dct
  classes: {event: [baseline, cue, target]}
  split_by: sound   # the thesis analyses only the trials with no tone
  in_words: {none: no tone, tone: a tone}
