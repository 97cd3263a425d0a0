# @package _global_
# The main claim: against a smooth adversary, regret stops growing with the domain.
defaults:
  - override /adversary: bisection

trials: 256
horizon: 1024
perturbation: on_demand

report:
  title: Regret against the size of the domain
  claim: >-
    With σ = 1/64, FTPL's regret on thresholds is the same on 2^6 points as on 2^30. With σ = 2^-30 the adversary is
    unconstrained, and its binary search forces regret of order √(T log|X|) on every learner.

hydra:
  sweeper:
    params:
      sigma: 1/64,1/1073741824
      hypotheses.domain_size: 64,1024,16384,262144,4194304,67108864,1073741824
