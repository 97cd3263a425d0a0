# Theorems G.1 and G.3: Hedge on an ε-cover of the class.
_target_: simtorch.learners.CoverHedge
epsilon: null  # Default: 1/(KT) with hints, else ln(s)/s with s = T ln T / (dσ).
sigma: null  # The σ that it is told. Default: the adversary's.
average: null  # true predicts the weighted mean, in place of drawing one hypothesis. For convex losses.
