format: 1
title: Attention to one side, kept short so that its recording is small
places: {left: -45 deg, right: 45 deg}
factors: {side: [left, right]}
trials: 20
steps:
  - mark: cue
    duration: 1.2 s
    show: {cross: white, screen: $side}
    play: {tone: 1 kHz, level: 60 dB SPL, from: $side, duration: 200 ms}
  - duration: 0.6 s
    ask: {name: where, keys: {f: left, j: right}, answer: $side}
before: {duration: 2 s}
markers:
  cue: {by: side, left: 1, right: 2}
  response: {by: outcome, right: 50, wrong: 51}
analysis:
  method: fbcsp
  event: cue
  classes: {side: [left, right]}
  window: [0.4 s, 1.2 s]
  bands: alpha
  filters: 2
  repeats: 2
  permutations: 19
  time_course: false
