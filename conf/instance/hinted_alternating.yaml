# @package _global_
# Case II with K hints: each block is one point, hidden among K - 1 idle hints.
defaults:
  - override /hypotheses: blocks
  - override /adversary: hinted_alternating

hypotheses:
  active: ${hypotheses.dim}/${hypotheses.domain_size}
