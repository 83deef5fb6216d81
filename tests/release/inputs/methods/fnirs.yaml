format: 1
factors: {side: [left, right], size: [small, large]}
trials: 24
steps:
  - mark: cue
    duration: 5 s
    play: {tone: 1 kHz, level: 60 dB SPL, ear: $side, duration: 50 ms}
  - {duration: 0.4 s, ask: {name: where, keys: {f: left, j: right}, answer: $side}}
markers:
  cue: {by: side, left: 1, right: 2}
analysis:
  method: fnirs
  event: cue
  classes: {side: [left, right]}
  split_by: size
  folds: 2
  repeats: 1
  permutations: 19
  window: [3 s, 4 s]
  response: [-1 s, 4 s]
  contrast: [1 s, 3 s]
  span: [0 s, 4 s]
  step: 1.5 s
  lengths: [1 s, 3 s]
  extras: all
