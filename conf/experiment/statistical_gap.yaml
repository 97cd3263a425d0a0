# @package _global_
# Cover Hedge against the oracle-efficient learners as σ shrinks: regret, and what each pays.
defaults:
  - override /instance: realizable

trials: 64
horizon: 1024

report:
  title: What oracle efficiency costs in regret
  claim: >-
    As σ shrinks, Hedge on a cover keeps its regret, while FTPL's grows as σ^(-1/4) and the relaxation's as σ^(-1/2).
    Hedge pays instead with a cover that grows exponentially in d.
  figure: cost

sweeps:
  - {learner: "cover_hedge,ftpl", sigma: "1,0.25,0.0625,0.015625", hypotheses.dim: 3}
  - {learner: "cover_hedge,ftpl", sigma: 0.25, hypotheses.dim: "3,6,9,12"}
  - {learner: relaxation, learner.hint_factor: 1, learner.copies: 1, sigma: "1,0.25,0.0625,0.015625", hypotheses.dim: 3}
  - {learner: relaxation, learner.hint_factor: 1, learner.copies: 1, sigma: 0.25, hypotheses.dim: "3,6,9,12"}
