# @package _global_
# Theorem 5.2: on the Hazan-Koren class, proper learners buy low regret with oracle work.
defaults:
  - override /hypotheses: hazan_koren
  - override /adversary: hidden_points

trials: 256

hypotheses:
  groups: 16
  dim: 4

report:
  title: Regret against oracle work
  claim: >-
    The oracle gives away a secret only if its input holds a hidden point, so a proper learner must search for them.
    This illustrates Theorem 5.2 for these learners, and proves nothing about others.
  figure: cost

hydra:
  sweeper:
    params:
      horizon: 64,512

sweeps:
  - {learner: ftpl, learner.n: "4,16,64,256,1024,4096,16384"}
  - {learner: "ftl,parameter_free_ftpl"}
