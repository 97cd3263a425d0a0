# Corollary 4.3: FTPL tuned for a worst-case adversary on a small domain.
_target_: simtorch.learners.SmallDomainFTPL
n: null  # Default: T√(|X|/d).
dim: null  # The d that it is told. Default: the class's.
