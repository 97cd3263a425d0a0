# @package _global_
# Corollary 4.3: against a worst case on a small domain, FTPL's regret is √T (d|X|)^(1/4).
defaults:
  - override /learner: small_domain_ftpl

trials: 2048
# Each block of the alternating instance is then one point. The learner is told no σ.
sigma: ${hypotheses.dim}/${hypotheses.domain_size}

report:
  title: FTPL on a small domain
  claim: Corollary 4.3 gives regret of order √T (d|X|)^(1/4) with no smoothness, so the exponents are 1/2 in T and 1/4 in |X|.

hydra:
  sweeper:
    params:
      instance: realizable,alternating

sweeps:
  - {horizon: 4096, hypotheses.domain_size: "16,64,256,1024"}
  - {horizon: "1024,4096,16384", hypotheses.domain_size: 256}
