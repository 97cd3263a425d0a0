# @package _global_
# Theorem 4.1 on a real-valued class, in T and σ, with the printed constants and practical ones.
defaults:
  - override /hypotheses: steps
  - override /learner: relaxation
  - override /adversary: regression

trials: 128
loss: absolute

hypotheses:
  dim: 2

adversary:
  whole_domain: true

report:
  title: The relaxation's rates on a real-valued class
  claim: >-
    Theorem 4.1 gives regret of order √(dT/σ), up to logarithms. With the printed constants (hint_factor=100, copies=2)
    the hints swamp the data at these horizons, so regret is nearly linear in T. Smaller constants let the rate show.

sweeps:
  - {learner.hint_factor: 100, learner.copies: 2, horizon: "1024,2048,4096,8192", sigma: 0.25}
  - {learner.hint_factor: 1, learner.copies: 1, horizon: "1024,2048,4096,8192", sigma: 0.25}
  - {learner.hint_factor: 100, learner.copies: 2, horizon: 4096, sigma: "1,0.25,0.0625,0.015625"}
  - {learner.hint_factor: 1, learner.copies: 1, horizon: 4096, sigma: "1,0.25,0.0625,0.015625"}
