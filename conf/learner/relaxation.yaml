# Algorithm 1: predicts against a randomly drawn future. It also plays real-valued classes.
_target_: simtorch.learners.Relaxation
hint_factor: 100  # K = ⌈hint_factor × ln T / σ⌉.
hints: null  # Sets K outright.
copies: 2  # Of the hints. The paper takes 2; its proof needs only 1.
sigma: null  # The σ that it is told. Default: the adversary's.
