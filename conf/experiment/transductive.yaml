# @package _global_
# Corollary 4.3: on announced points FTPL's regret is T^(3/4) d^(1/4), beside Algorithm 3's √(dT).
defaults:
  - override /hypotheses: blocks
  - override /adversary: hinted_realizable

trials: 128
hints: 1

report:
  title: Transductive learning
  claim: >-
    With the points announced, Corollary 4.3 gives FTPL regret of order T^(3/4) d^(1/4), from one oracle call a round.
    Algorithm 3 makes two calls, is not proper, and has regret of order √(dT).

hydra:
  sweeper:
    params:
      learner: transductive_ftpl,hinted

sweeps:
  - {horizon: "512,1024,2048,4096", hypotheses.dim: 4}
  - {horizon: 2048, hypotheses.dim: "2,4,8,16"}
