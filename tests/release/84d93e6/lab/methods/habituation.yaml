format: 1
factors: {side: [left, right], size: [small, large]}
trials: 80
steps:
  - mark: cue
    duration: 0.6 s
    play: {tone: 1 kHz, level: 60 dB SPL, ear: $side, duration: 50 ms}
  - {duration: 0.4 s, ask: {name: where, keys: {f: left, j: right}, answer: $side}}
markers:
  cue: {by: side, left: 1, right: 2}
analysis:
  method: habituation
  event: cue
  split_by: size
  window: [0 s, 0.4 s]
  baseline: 0.1 s
  reject_uv: 200
  permutations: 19
  grid: [8, 8]
  denoise: true
