format: 1
factors: {side: [left, right], size: [small, large]}
trials: 8
steps:
  - mark: cue
    duration: 2 s
    play: {tone: 1 kHz, level: 60 dB SPL, ear: $side, duration: 50 ms}
  - {duration: 0.4 s, ask: {name: where, keys: {f: left, j: right}, answer: $side}}
markers:
  cue: {by: side, left: 1, right: 2}
analysis:
  method: eog
  event: cue
  classes: {side: [left, right]}
  window: [0 s, 1.5 s]
  baseline: [-0.3 s, 0 s]
