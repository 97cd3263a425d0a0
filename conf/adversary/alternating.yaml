# Labels go +1, -1, +1, ... On blocks, that ruins follow-the-leader.
_target_: simtorch.adversaries.Alternating
