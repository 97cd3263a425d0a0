# The learner's exact worst case. Small binary games only, and not for every learner.
_target_: simtorch.adversaries.BestResponse
