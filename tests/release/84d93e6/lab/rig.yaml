format: 1
display: {layout: none}
audio: {backend: none}
markers: [{type: lsl, name: lab-markers}]
record: {streams: [name: lab-eeg], wait_s: 60, stall_s: 20}
calibration:
  full_scale_db_spl: 107.5
  max_db_spl: 100
  date: 2026-12-24
  left: {500: 106.5, 2000: 110}
  right: {500: 105, 2000: 108.5}
