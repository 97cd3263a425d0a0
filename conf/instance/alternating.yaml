# @package _global_
# Appendix F, case II: blocks on a share σ, alternating labels. Punishes a small n.
defaults:
  - override /hypotheses: blocks
  - override /adversary: alternating

hypotheses:
  active: ${sigma}
