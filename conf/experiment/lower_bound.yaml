# @package _global_
# Theorem 5.1: no n saves FTPL from both instances of Appendix F, beside its exact worst case.
trials: 2048
horizon: 4096
sigma: 0.0625
skip_unsuited: true  # A game that is too large to solve keeps its two instances.

report:
  title: No n beats FTPL's rate
  claim: >-
    A large n is slow on the realizable instance, and a small n is unstable on the alternating one. By Theorem 5.1, the
    worse of the two is of order √(dT/√σ) at best. The default n is the paper's. The exact worst case is on the
    realizable instance's class. The alternating instance has narrower blocks, so it can lie above that.
  figure: worst

hydra:
  sweeper:
    params:
      instance: realizable,alternating,best_response
      learner.n: 1024,2048,4096,8192,16384,32768,65536,null
