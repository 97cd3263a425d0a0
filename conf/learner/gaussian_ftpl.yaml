# FTPL with normal weights on random points (Block, Dagan, Golowich and Rakhlin).
_target_: simtorch.learners.GaussianFTPL
n: null  # Default: ⌈T/√σ⌉.
eta: null  # Default: √(T ln(T/σ) / σ).
sigma: null  # The σ that it is told. Default: the adversary's.
