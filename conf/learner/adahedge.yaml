# Hedge that tunes its own rate.
_target_: simtorch.learners.AdaHedge
average: null  # true predicts the weighted mean, in place of drawing one hypothesis. For convex losses.
