# Context-FTPL: fresh Laplace losses on each point, or with hints on each announced point. Binary.
_target_: simtorch.learners.ContextFTPL
epsilon: null  # The losses have scale 1/ε. Default: the ε that minimises its bound.
