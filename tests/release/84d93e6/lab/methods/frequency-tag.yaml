format: 1
factors: {side: [left, right], size: [small, large]}
trials: 32
steps:
  - mark: cue
    duration: 1.5 s
    play: {tone: 1 kHz, level: 60 dB SPL, ear: $side, modulation: {rate: {by: side, left: 14 Hz, right: 20 Hz}}}
  - {duration: 0.4 s, ask: {name: where, keys: {f: left, j: right}, answer: $side}}
markers:
  cue: {by: side, left: 1, right: 2}
analysis:
  method: frequency-tag
  event: cue
  classes: {side: [left, right]}
  split_by: size
  folds: 2
  repeats: 1
  permutations: 19
  window: [0 s, 1.5 s]
  averages: [2, 3]
  draws: 3
  training_means: 10
  split_halves: 10
  frequencies: [14 Hz, 20 Hz]
