# Appendix C: Hedge over copies of FTPL or the relaxation, each told another σ.
_target_: simtorch.learners.UnknownSigma
base: ftpl  # ftpl or relaxation.
sigma_min: null  # Default: 1/|X|.
sigma_max: 1.0
# For the relaxation:
hint_factor: 100  # K = ⌈hint_factor × ln T / σ⌉.
copies: 2  # Of the hints. The paper takes 2; its proof needs only 1.
