# @package _global_
# Cover Hedge against oracle-efficient learners as σ shrinks: the worst regret found, and what each pays.
defaults:
  - override /adversary: exploiter

trials: 128
horizon: 256
skip_unsuited: true

report:
  title: What oracle efficiency costs in regret
  claim: >-
    On thresholds, a smaller σ lets the adversary search further, and bisection then forces more regret on every
    learner. Hedge on a cover of radius σ/8 has a bound that grows as √ln(1/σ), and FTPL's grows as σ^(-1/4). Regret
    against the exploiter is the worst found, which is a lower bound on the worst case. Its times include the exploiter's.
  figure: cost

hydra:
  sweeper:
    params:
      sigma: 1,0.25,0.0625,0.015625

sweeps:
  - {learner: cover_hedge, learner.epsilon: "${sigma}/8", adversary: "exploiter,bisection"}
  - {learner: "ftpl,parameter_free_ftpl", adversary: exploiter}
