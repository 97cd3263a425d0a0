# @package _global_
# FTPL, follow-the-leader and Hedge against alternating labels: why perturbation matters.
defaults:
  - override /hypotheses: blocks
  - override /adversary: alternating

trials: 2048

report:
  title: Why perturbation matters
  claim: Alternating labels give follow-the-leader linear regret. A fresh perturbation keeps it of order √T.

hydra:
  sweeper:
    params:
      learner: ftpl,ftl,hedge
