# Appendix F, case II with K hints: one point of each block in turn, with alternating labels.
_target_: simtorch.adversaries.HintedAlternating
