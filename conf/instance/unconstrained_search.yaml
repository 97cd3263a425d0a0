# @package _global_
# The same search with σ = 1/|X|, which is no constraint: it goes on to a single point.
defaults:
  - override /hypotheses: thresholds
  - override /adversary: bisection

sigma: 1/${hypotheses.domain_size}
