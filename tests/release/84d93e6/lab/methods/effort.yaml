format: 1
factors: {ear: [left, right]}
trials: 24
steps:
  - duration: {between: [0.5 s, 0.9 s]}
  - {mark: burst, duration: 50 ms, play: {tone: 1 kHz, level: 60 dB SPL, ear: $ear}}
after: {duration: 2 s}
blocks:
  - for_each: {round: [1, 2], attend: [left, neither, right]}
markers:
  burst: {by: ear, left: 1, right: 2}
analysis:
  method: effort
  event: burst
  ear: ear
  classes: {attend: [left, neither, right]}
  band: [1 Hz, 40 Hz]
  reject_uv: 200
  length: 5
  filters: 3
  tuning: held-out
  frequencies: [7 Hz]
  widths: [0.4 Hz]
  betas: [0.01, 68]
  permutations: 19
