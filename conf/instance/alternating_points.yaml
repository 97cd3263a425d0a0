# @package _global_
# Case II on d single points of a large domain. With hints=K, nearly all of the decoys differ.
defaults:
  - override /hypotheses: blocks
  - override /adversary: alternating

sigma: ${hypotheses.dim}/${hypotheses.domain_size}

hypotheses:
  domain_size: 1048576
  active: ${sigma}
