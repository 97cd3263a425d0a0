# @package _global_
# Smooth, realizable data can still force plain ERM into √(T/σ) mistakes.
defaults:
  - override /hypotheses: thresholds
  - override /learner: ftl
  - override /adversary: creeping

trials: 256

hypotheses:
  domain_size: 8192

report:
  title: Plain ERM on smooth, realizable data
  claim: >-
    Every label of the creeping window is -1, so regret counts mistakes. Follow-the-leader makes at least
    ½ √(T(1 - σ)/σ) of them, so the exponents are 1/2 in T and nearly -1/2 in σ. On realizable iid data it makes only
    about ln T.

hydra:
  sweeper:
    params:
      adversary: creeping,iid

sweeps:
  - {horizon: "256,1024,4096", sigma: 0.0625}
  - {horizon: 1024, sigma: "0.25,0.125,0.0625,0.03125"}
