format: 1
title: Each kind of sound, picture and question that needs no file
parameters: {level: 60 dB SPL}
places: {left: -45 deg, right: 45 deg}
factors: {side: [left, right]}
trials: 8
rules: {same: side, max_in_a_row: 2}
variables:
  gap: {between: [100 ms, 200 ms]}
  pitch: {one_of: [500 Hz, 1 kHz]}
instructions: Press the space bar.
steps:
  - mark: cue
    duration: 200 ms
    show:
      - {cross: white, screen: $side}
      - {circle: red, size: 2 deg, line: 0.2 deg, at: [1 deg, 1 deg]}
      - {rectangle: blue, size: [10 %, 2 %], rotation: 90 deg}
    play: {tone: $pitch, level: $level, from: $side, rise: 20 ms}
  - {duration: $gap, show: {slider: 20 deg}}
  - mark: noise
    duration: 200 ms
    show: {text: Listen}
    play:
      - {noise: [1 kHz, 4 kHz], level: $level, ear: left, modulation: {shape: transposed, rate: 20 Hz}}
      - {tone: 2 kHz, level: -40 dB FS, ear: right, modulation: {rate: 40 Hz}}
      - {click: 100 us, level: 70 dB peSPL, delay: 50 ms}
  - sequences:
      count: 2
      factors: {kind: [low, high]}
      steps:
        - {mark: pip, duration: 50 ms, play: {tone: {by: kind, low: 500 Hz, high: 2 kHz}, level: 30 dB SL}}
  - timeout: 5 s
    ask:
      - {name: where, keys: {f: left, j: right}, answer: $side}
      - {name: which, choices: [left, right], answer: $side}
      - {name: pips, number: {max: 9}, count: {kind: low}}
  - {duration: 50 ms, show: {text: {by: correct, true: Right, false: Wrong}}}
after:
  ask:
    - {name: loudness, rating: [soft, fine, loud]}
    - {name: effort, slider: {min: 0, max: 10, step: 5, labels: [easy, hard]}}
goodbye: Thank you!
markers:
  cue: {by: side, left: 1, right: 2}
  noise: 3
  pip: {by: kind, low: 4, high: 5}
  response: {by: outcome, right: 50, wrong: 51, given: 52}
