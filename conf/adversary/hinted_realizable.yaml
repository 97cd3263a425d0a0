# Appendix F, case I with K hints: each block in turn, labelled by one random hypothesis.
_target_: simtorch.adversaries.HintedRealizable
