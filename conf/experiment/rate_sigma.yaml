# @package _global_
# Theorem 4.2 in σ: FTPL's regret grows as σ^(-1/4) on both instances of Appendix F.
trials: 2048
horizon: 4096

report:
  title: FTPL's rate in the smoothness
  claim: Theorem 4.2 gives regret of order √(dT/√σ), so its exponent in σ is -1/4.

hydra:
  sweeper:
    params:
      instance: realizable,alternating
      sigma: 1,0.25,0.0625,0.015625,0.00390625
