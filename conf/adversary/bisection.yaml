# Binary search on thresholds, as far as smoothness allows.
_target_: simtorch.adversaries.Bisection
