# @package _global_
# Corollary 4.3 on announced points: FTPL's T^(3/4) d^(1/4), beside two earlier algorithms and Algorithm 3's √(dT).
defaults:
  - override /hypotheses: blocks
  - override /adversary: hinted_realizable

trials: 256
hints: 1
skip_unsuited: true

report:
  title: Transductive learning
  claim: >-
    With the points announced, Corollary 4.3 gives FTPL regret of order T^(3/4) d^(1/4), from one oracle call a round.
    Kakade and Kalai's algorithm and Context-FTPL have T^(3/4) √d, which is worse only in d, so they can win where d is
    small. Algorithm 3 makes two calls, is not proper, and has √(dT). The adversary hinted_realizable repeats d points.
    Under iid nearly all points differ, which punishes too much noise. The adversary alternating hides d points among
    many decoys, which punishes too little. Judge a learner by its worst.

hydra:
  sweeper:
    params:
      learner: transductive_ftpl,kakade_kalai,context_ftpl,hinted

sweeps:
  - {adversary: hinted_realizable, horizon: "512,1024,2048,4096", hypotheses.dim: 4}
  - {adversary: hinted_realizable, horizon: 2048, hypotheses.dim: "2,4,8,16"}
  - &distinct
    adversary: iid
    adversary.whole_domain: true
    hypotheses.domain_size: 1048576
    hints: 2
    horizon: 512,1024,2048,4096
    hypotheses.dim: 4
  - {<<: *distinct, horizon: 2048, hypotheses.dim: "2,4,8,16"}
  - &hidden
    adversary: alternating
    instance: alternating_points
    hints: 2
    horizon: 512,1024,2048,4096
    hypotheses.dim: 4
  - {<<: *hidden, horizon: 2048, hypotheses.dim: "2,4,8,16"}
