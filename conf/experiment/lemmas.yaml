# @package _global_
# The lemmas, measured beside their bounds: coupling, stability, generalization, admissibility.
defaults:
  - /lemmas: default

trials: 20000

report:
  title: The lemmas, measured
  claim: Each step of the proofs holds where it can be measured, and this shows how much room it leaves.
