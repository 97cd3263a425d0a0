# The random class of Theorem 5.2, drawn for each trial, with an unhelpful oracle.
_target_: simtorch.hypotheses.HazanKoren
groups: 16  # N. The domain has dim × N² points.
dim: 1
