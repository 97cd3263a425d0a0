# On thresholds, a window that moves right after each mistake. It is realizable, and hard for plain ERM.
_target_: simtorch.adversaries.Creeping
epsilon: null  # The share of the domain by which a mistake moves the window. Default: √(σ(1 - σ)/T).
