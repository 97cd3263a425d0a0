# @package _global_
# Binary search on thresholds, which smoothness ends after log2(1/σ) halvings.
defaults:
  - override /hypotheses: thresholds
  - override /adversary: bisection

sigma: 0.0625
