# @package _global_
# The exact worst case on the blocks of the realizable instance.
defaults:
  - override /hypotheses: blocks
  - override /adversary: best_response
