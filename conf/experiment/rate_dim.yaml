# @package _global_
# Theorem 4.2 in d: FTPL's regret grows as √d on both instances of Appendix F.
trials: 2048
horizon: 4096
sigma: 0.0625

report:
  title: FTPL's rate in the dimension
  claim: Theorem 4.2 gives regret of order √(dT/√σ), so its exponent in d is 1/2.

hydra:
  sweeper:
    params:
      instance: realizable,alternating
      hypotheses.dim: 2,4,8,16,32
