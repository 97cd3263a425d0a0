# @package _global_
# Every learner against every adversary that suits it: regret, oracle calls and time.
trials: 128
horizon: 128
sigma: 0.0625
skip_unsuited: true

report:
  title: Leaderboard
  claim: Every learner with its default settings, against each ready adversary that it can play, on the same seeds.

hydra:
  sweeper:
    params:
      learner: glob(*)

sweeps:
  - {adversary: "iid,contrarian,bisection,drifting", hypotheses: thresholds, hypotheses.domain_size: 64}
  - {adversary: alternating, hypotheses: blocks, hypotheses.active: 0.0625}
  - {adversary: regression, hypotheses: ramps, hypotheses.domain_size: 64, loss: absolute}
  - {adversary: "hinted_realizable,hinted_alternating", hypotheses: blocks, hypotheses.active: 0.5, hints: 4}
  - {adversary: hidden_points, hypotheses: hazan_koren, hypotheses.groups: 8}
