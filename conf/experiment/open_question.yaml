# @package _global_
# The paper's open question: how the worst found grows as σ shrinks, for tuned oracle-efficient learners and Hedge.
defaults:
  - override /adversary: exploiter

trials: 256
horizon: 128

hypotheses:
  domain_size: 64

adversary:
  copies: 16

report:
  title: Must an oracle-efficient learner pay a power of 1/σ?
  claim: >-
    Hedge's regret depends on σ only through a logarithm, and the best bound for an oracle-efficient learner has
    σ^(-1/4). Whether that gap is necessary is open. Here each learner has its one constant tuned anew at each σ. The
    regrets are the worst found, which is a lower bound on the worst case, and one small game proves nothing about rates.

hydra:
  sweeper:
    params:
      sigma: 1,0.25,0.0625,0.015625

sweeps:
  - {learner: "hedge,ftpl,gaussian_ftpl,parameter_free_ftpl"}
  - {learner: relaxation, learner.copies: 1}  # Its proof needs only one copy, and a second only adds noise.

tuning:
  untuned: false
  ranges:
    hedge: {rate: "0.01:10"}
    ftpl: {n: "1:1e4"}
    gaussian_ftpl: {eta: "0.3:300"}
    parameter_free_ftpl: {scale: "0.1:100"}
    relaxation: {hints: "1:300"}
