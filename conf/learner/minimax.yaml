# The exact minimax strategy. Small binary games only.
_target_: simtorch.learners.Minimax
