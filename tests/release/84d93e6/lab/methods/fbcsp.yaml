format: 1
factors: {side: [left, right], size: [small, large]}
trials: 32
steps:
  - mark: cue
    duration: 1.5 s
    play: {tone: 1 kHz, level: 60 dB SPL, ear: $side, duration: 50 ms}
  - {duration: 0.4 s, ask: {name: where, keys: {f: left, j: right}, answer: $side}}
markers:
  cue: {by: side, left: 1, right: 2}
analysis:
  method: fbcsp
  event: cue
  classes: {side: [left, right]}
  split_by: size
  folds: 2
  repeats: 1
  permutations: 19
  window: [0.5 s, 1.5 s]
  bands: [alpha, low-beta]
  filters: 2
  span: [0 s, 1.5 s]
  step: 0.5 s
  extras: all
