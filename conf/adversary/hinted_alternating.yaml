# Appendix F, case II with K hints: one point an epoch, alternating labels.
_target_: simtorch.adversaries.HintedAlternating
