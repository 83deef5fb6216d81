format: 1
factors: {side: [left, right], size: [small, large]}
trials: 20
steps:
  - mark: cue
    duration: 0.8 s
    play: {tone: 1 kHz, level: 60 dB SPL, ear: $side, duration: 50 ms}
  - {duration: 0.4 s, ask: {name: where, keys: {f: left, j: right}, answer: $side}}
markers:
  cue: {by: side, left: 1, right: 2}
analysis:
  method: laminar
  event: cue
  classes: {side: [left, right]}
  channels: [Fz, Cz, PO7]
  window: [0 s, 0.6 s]
  width: 0.4 s
  max_delay: 50 ms
  band: [4 Hz, 30 Hz]
  bands: {theta: [4 Hz, 8 Hz], beta: [13 Hz, 30 Hz]}
  scales: 6
  permutations: 19
