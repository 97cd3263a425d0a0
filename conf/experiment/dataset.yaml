# @package _global_
# Your labelled table (data.path, data.label) against decision stumps. Without one, a public data set.
defaults:
  - /data: default
  - override /hypotheses: stumps
  - override /adversary: rows

trials: 64
