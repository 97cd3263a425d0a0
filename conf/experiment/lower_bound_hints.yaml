# @package _global_
# Theorem 5.1: no number of sampled hints saves Algorithm 3 from both K-hint instances.
defaults:
  - override /learner: hinted

trials: 64
horizon: 1024
hints: 64

report:
  title: No number of samples saves Algorithm 3
  claim: >-
    Many samples from each round's K hints are slow on the realizable instance, and few are unstable on the alternating
    one. By Theorem 5.1, the worse of the two is of order √(dT√K) at best. The default uses every hint once.
  figure: worst

hydra:
  sweeper:
    params:
      instance: hinted_realizable,hinted_alternating
      learner.samples: 1,2,4,8,16,32,null
