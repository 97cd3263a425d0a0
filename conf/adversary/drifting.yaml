# The hypothesis that gives the labels changes over time, and the points slide across the domain.
_target_: simtorch.adversaries.Drifting
changes: 4  # How often the target becomes a new one.
noise: 0.0  # The chance that a label is flipped.
