# Kalai and Vempala's FTPL: each point gets a fresh uniform cost for saying +1. Binary.
_target_: simtorch.learners.KalaiVempala
epsilon: null  # The costs are uniform on [0, 1/ε]. Default: √(|X|/T).
