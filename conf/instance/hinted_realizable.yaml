# @package _global_
# Case I with K hints: the hints are K points of each block in turn.
defaults:
  - override /hypotheses: blocks
  - override /adversary: hinted_realizable
