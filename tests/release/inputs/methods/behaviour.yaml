format: 1
factors: {side: [left, right], size: [small, large]}
trials: 20
steps:
  - mark: cue
    duration: 0.1 s
    play: {tone: 1 kHz, level: 60 dB SPL, ear: $side, duration: 50 ms}
  - {duration: 0.4 s, ask: {name: where, keys: {f: left, j: right}, answer: $side}}
markers:
  cue: {by: side, left: 1, right: 2}
analysis:
  method: behaviour
  event: cue
  split_by: side
  permutations: 19
