# Corollary 4.3: FTPL for a game whose points are announced in advance.
_target_: simtorch.learners.TransductiveFTPL
n: null  # Default: T√(TK/d).
