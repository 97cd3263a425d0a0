# FTPL with Laplace noise on each point, or on each hint (Syrgkanis, Krishnamurthy and Schapire).
_target_: simtorch.learners.ContextFTPL
epsilon: null  # The losses have scale 1/ε. Default: the ε that minimises its bound.
