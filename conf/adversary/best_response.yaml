# The exact worst case of ftl, hedge, ftpl or minimax. Small binary games only.
_target_: simtorch.adversaries.BestResponse
