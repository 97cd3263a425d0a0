# @package _global_
# Corollary 4.3 on a small domain: FTPL's √T (d|X|)^(1/4), beside the two earlier algorithms for that case.
defaults:
  - override /learner: small_domain_ftpl

trials: 2048
# Each block of the alternating instance is then one point. The learner is told no σ.
sigma: ${hypotheses.dim}/${hypotheses.domain_size}

report:
  title: FTPL on a small domain
  claim: >-
    With no smoothness, Corollary 4.3 gives regret of order √T (d|X|)^(1/4). Context-FTPL has √(dT) |X|^(1/4), so the
    corollary gains on it only in d, and loses to it at d = 1. Kalai and Vempala's algorithm has √(T|X|). The realizable
    instance punishes too much noise and the alternating one too little, so judge a learner by the worse of the two.

hydra:
  sweeper:
    params:
      learner: small_domain_ftpl,context_ftpl,kalai_vempala
      instance: realizable,alternating

sweeps:
  - {horizon: 4096, hypotheses.domain_size: "16,64,256,1024", hypotheses.dim: 4}
  - {horizon: "1024,4096,16384", hypotheses.domain_size: 256, hypotheses.dim: 4}
  - {horizon: 4096, hypotheses.domain_size: 256, hypotheses.dim: "1,4,16"}
