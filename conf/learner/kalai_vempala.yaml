# FTPL with a uniform cost on each point (Kalai and Vempala).
_target_: simtorch.learners.KalaiVempala
epsilon: null  # The costs are uniform on [0, 1/ε]. Default: √(|X|/T).
