# The learner with the least worst-case regret. Small binary games only.
_target_: simtorch.learners.Minimax
