format: 1
display: {layout: none}
audio: {backend: none}
