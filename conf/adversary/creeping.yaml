# On thresholds, the points move right after each mistake. One hypothesis is always right, yet ftl often errs.
_target_: simtorch.adversaries.Creeping
epsilon: null  # The share of the domain by which a mistake moves the window. Default: √(σ(1 - σ)/T).
