# The booth on the second floor.
format: 1
display: {layout: separate, screens: {left: 2, center: 3, right: 4}, width_cm: 52, distance_cm: 70}
audio: {backend: ptb, device: Scarlett, rate: 44100, trigger_channel: 3}
markers:
  - {type: serial, port: COM3, device: biosemi}  # the blue cable
  - {type: lsl, name: booth}
record:
  streams: [type: EEG]
calibration:
  full_scale_db_spl: 107.5
  max_db_spl: 100
  date: 2026-12-24
  left: {500: 106.5, 2000: 110}
  right: {500: 105, 2000: 108.5}
