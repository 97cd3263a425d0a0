# Hedge that tunes its own rate.
_target_: simtorch.learners.AdaHedge
