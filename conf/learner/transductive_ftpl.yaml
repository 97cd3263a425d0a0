# Corollary 4.3: FTPL on the announced points. hints defaults to 1.
_target_: simtorch.learners.TransductiveFTPL
n: null  # Default: T√(TK/d).
