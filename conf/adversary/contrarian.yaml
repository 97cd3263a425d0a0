# Gives the opposite of what the learner last predicted at that point, or at an equivalent one.
_target_: simtorch.adversaries.Contrarian
