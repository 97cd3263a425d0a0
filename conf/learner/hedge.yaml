# Exponential weights over the whole class.
_target_: simtorch.learners.Hedge
rate: null  # Default: √(8 ln N / T).
average: null  # true predicts the weighted mean, in place of drawing one hypothesis. For convex losses.
