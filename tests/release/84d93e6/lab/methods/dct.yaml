format: 1
factors: {side: [left, right], size: [small, large]}
trials: 40
steps:
  - mark: cue
    duration: 0.6 s
    play: {tone: 1 kHz, level: 60 dB SPL, ear: $side, duration: 50 ms}
  - {duration: 0.4 s, ask: {name: where, keys: {f: left, j: right}, answer: $side}}
markers:
  cue: {by: side, left: 1, right: 2}
analysis:
  method: dct
  event: cue
  classes: {side: [left, right]}
  split_by: size
  repeats: 3
  permutations: 19
  logistic_c: [0.01]
  svm_c: [1]
  svm_gamma: [1]
  bin_ranges: [[1, 4], [5, 8]]
