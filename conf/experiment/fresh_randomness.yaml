# @package _global_
# Why perturbations must be fresh: an adaptive adversary learns a reused one.
defaults:
  - override /hypotheses: blocks
  - override /adversary: contrarian

trials: 512
horizon: 16384
sigma: 1  # So n = T.

report:
  title: Why perturbations must be fresh
  claim: >-
    An adversary that sees past predictions steers each block to where a reused perturbation is cancelled. From then
    on the learner is follow-the-leader, and its regret is linear. Fresh draws leave nothing to learn.

hydra:
  sweeper:
    params:
      learner.fresh: true,false
