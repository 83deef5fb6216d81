format: 1
title: Clips of the lab's own corpus, with a table of trials
pools:
  targets: {corpus: corpus, talkers: 2, clips: 1}
table: talkers.csv
factors: {target: {pool: targets}}
steps:
  - mark: talk
    duration: 300 ms
    show: {video: $target}
    play: {file: $target, level: 60 dB SPL, from: $azimuth}
  - {duration: 50 ms, show: {image: $target}}
  - ask:
      - {name: face, lineup: faces, options: 2, answer: $target}
      - {name: words, lineup: transcripts, options: 2, answer: $target}
markers: {talk: 1}
