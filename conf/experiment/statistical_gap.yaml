# @package _global_
# Cover Hedge against oracle-efficient learners as σ shrinks: the worst regret found, and what each pays.
defaults:
  - override /adversary: exploiter

trials: 128
horizon: 64  # The cover has about T/σ members, so in a longer game it is the whole class.
batch_size: 16  # Each trial holds 16 copies of 1,025 weights, which should stay in the cache.
skip_unsuited: true

report:
  title: What oracle efficiency costs in regret
  claim: >-
    On thresholds, a smaller σ lets the adversary search further, and bisection then forces more regret on every
    learner. The bound of Hedge on a cover grows as √ln(1/σ), and FTPL's as σ^(-1/4). Regret against the exploiter is
    the worst found, which is a lower bound on the worst case. Those runs' times include the exploiter's. The learner
    ftpl_tuned has its n tuned at each σ, so the gap that remains is not due to the paper's constant.
  figure: cost

hydra:
  sweeper:
    params:
      sigma: 1,0.25,0.0625,0.015625

sweeps:
  - {learner: cover_hedge, adversary: bisection}
  - {learner: "cover_hedge,ftpl,parameter_free_ftpl", adversary: exploiter, adversary.copies: 16, adversary.effort: 0.25}

tuning:
  ranges:
    ftpl: {n: "1:1e4"}
