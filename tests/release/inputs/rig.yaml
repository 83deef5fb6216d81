format: 1
display: {layout: none}
audio: {backend: none}
markers: [{type: lsl, name: lab-markers}]
record: {streams: [{name: lab-eeg}], wait_s: 60, stall_s: 20}
