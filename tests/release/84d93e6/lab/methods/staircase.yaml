format: 1
staircase: {variable: level, start: 22 dB SPL, min: -10 dB SPL, max: 60 dB SPL, step_sizes: [4 dB], down_after: 2, up_after: 1, reversals: 4, average_last: 2}
factors: {tone_in: [1, 2]}
trials: 40
steps:
  - {mark: tone, duration: 50 ms, play: {tone: 1 kHz, level: $level, ear: $ear}}
  - ask: {name: interval, keys: {1: 1, 2: 2}, answer: $tone_in}
blocks:
  - for_each: {ear: [left, right]}
markers: {tone: 1}
analysis: {method: behaviour, permutations: 19}
