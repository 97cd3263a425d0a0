# @package _global_
# For each learner: the minimax value, the exact worst case, the worst found and the theorem's bound.
trials: 1024
horizon: 48
sigma: 0.5
skip_unsuited: true

hypotheses:
  domain_size: 3

report:
  title: From the minimax value to the theorem's bound
  claim: >-
    In a game that is small enough to solve, no learner's worst case is below the minimax value or above its bound. The
    exploiter, which needs no solution, should come close to the worst case wherever that is known.
  figure: bracket

hydra:
  sweeper:
    params:
      learner: glob(*,exclude=[transductive_ftpl,kakade_kalai])  # They are shown the points in advance.
      adversary: best_response,exploiter
