# @package _global_
# Every learner, as printed and tuned, against every adversary that suits it, ranked by the worst regret found.
trials: 512
horizon: 128
sigma: 0.0625
skip_unsuited: true

report:
  title: Leaderboard
  claim: >-
    Every learner with the constants of its theorem, against each adversary that it can play, on the same seeds. A
    learner whose name ends in _tuned has one constant tuned against the exploiter.
  figure: leaderboard

# glob finds the files in a --config-dir too.
hydra:
  sweeper:
    params:
      learner: glob(*)
      adversary: glob(*,exclude=[replay,rows])

# The game on thresholds ranks the learners. The others are for the adversaries that need a class of their own.
sweeps:
  - adversary: glob(*,exclude=[replay,rows,exploiter,best_response,alternating,regression,hinted_realizable,hinted_alternating,hidden_points])
    hypotheses: thresholds
    hypotheses.domain_size: 64
  - {adversary: exploiter, adversary.copies: 16, adversary.effort: 1, hypotheses: thresholds, hypotheses.domain_size: 64}
  - {adversary: alternating, hypotheses: blocks, hypotheses.active: 0.0625}
  - {adversary: regression, hypotheses: ramps, hypotheses.domain_size: 64, loss: absolute}
  - {adversary: "hinted_realizable,hinted_alternating", hypotheses: blocks, hypotheses.active: 0.5, hints: 4}
  - {adversary: hidden_points, hypotheses: hazan_koren, hypotheses.groups: 8}

# Add a learner of your own with tuning.ranges.NAME.SETTING=low:high. A tuned small_domain_ftpl would be ftpl again.
tuning:
  ranges:
    hedge: {rate: "0.003:10"}
    ftpl: {n: "1:1e5"}
    gaussian_ftpl: {eta: "0.3:1000"}
    parameter_free_ftpl: {scale: "0.1:100"}
    relaxation: {hints: "1:300"}
    context_ftpl: {epsilon: "0.01:30"}
    kalai_vempala: {epsilon: "0.003:10"}
