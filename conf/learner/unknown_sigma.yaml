# Appendix C: Hedge over copies of a learner, each told another σ.
_target_: simtorch.learners.UnknownSigma
base: ftpl  # ftpl, relaxation, or the import path of a learner of your own.
sigma_min: null  # Default: 1/|X|.
sigma_max: 1.0
# For the relaxation:
hint_factor: 100  # K = ⌈hint_factor × ln T / σ⌉.
copies: 2  # Of the hints. The paper takes 2; its proof needs only 1.
