# Appendix F, case I with K hints: each block in turn, labelled by a target.
_target_: simtorch.adversaries.HintedRealizable
