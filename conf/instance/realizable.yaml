# @package _global_
# Appendix F, case I: blocks, uniform points, a drawn target. Punishes a large n.
defaults:
  - override /hypotheses: blocks
  - override /adversary: iid

adversary:
  whole_domain: true
