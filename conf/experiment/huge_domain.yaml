# @package _global_
# The main claim: against a smooth adversary, regret stops growing with the domain.
trials: 512
horizon: 1024
perturbation: on_demand

report:
  title: Regret against the size of the domain
  claim: >-
    Against a smooth adversary, FTPL's regret on thresholds levels off, however many points there are. An unconstrained
    adversary can search on to a single point, and so forces regret of order √(T ln |X|) on every learner.
  figure: growth

hydra:
  sweeper:
    params:
      instance: smooth_search,unconstrained_search
      hypotheses.domain_size: 64,1024,16384,262144,4194304,67108864,1073741824
