# Labels go +1, -1, ... on each set of like points. On blocks it ruins follow-the-leader.
_target_: simtorch.adversaries.Alternating
