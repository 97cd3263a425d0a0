# The random class of Theorem 5.2. Each trial draws its own, and its oracle reveals as little as it can.
_target_: simtorch.hypotheses.HazanKoren
groups: 16  # N. The domain has dim × N² points.
dim: 1
