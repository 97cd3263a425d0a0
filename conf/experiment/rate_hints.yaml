# @package _global_
# Theorem 3.1 in K: with K hints a round, Algorithm 3's regret grows as √K.
defaults:
  - override /hypotheses: blocks
  - override /learner: hinted
  - override /adversary: hinted_realizable

trials: 128
horizon: 16384

report:
  title: Algorithm 3's rate in the number of hints
  claim: Theorem 3.1 gives regret of order √(dTK), so its exponent in K is 1/2.

hydra:
  sweeper:
    params:
      hints: 1,4,16,64
