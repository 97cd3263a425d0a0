# Algorithm 2: follow the perturbed leader (FTPL), with Poi(n) random examples. For labels of ±1.
_target_: simtorch.learners.FTPL
n: null  # Default: min(T/√σ, T√(|X|/d)).
sigma: null  # The σ that it is told. Default: the adversary's.
dim: null  # The d that it is told. Default: the class's.
fresh: true  # false reuses one perturbation in every round, to show why it must not.
