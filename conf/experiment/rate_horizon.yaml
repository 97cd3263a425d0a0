# @package _global_
# Theorem 4.2 in T: FTPL's regret grows as √T on both instances of Appendix F.
trials: 2048
sigma: 0.0625

report:
  title: FTPL's rate in the horizon
  claim: Theorem 4.2 gives regret of order √(dT/√σ), so its exponent in T is 1/2.

hydra:
  sweeper:
    params:
      instance: realizable,alternating
      horizon: 1024,2048,4096,8192,16384
