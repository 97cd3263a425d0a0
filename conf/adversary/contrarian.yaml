# Adaptive: opposes what the learner last predicted on like points.
_target_: simtorch.adversaries.Contrarian
