# The booth on the second floor.
format: 1
display: {layout: separate, screens: {left: 2, center: 3, right: 4}, width_cm: 52, distance_cm: 70}
audio: {backend: ptb, device: Scarlett, rate: 44100, trigger_channel: 3}
markers:
  - {type: serial, port: COM3, device: biosemi}  # the blue cable
  - {type: lsl, name: booth}
record:
  streams: [{type: EEG}]
