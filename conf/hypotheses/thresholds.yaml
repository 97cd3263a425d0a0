# Thresholds on a line: hypothesis θ says +1 where x ≥ θ. d = 1.
_target_: simtorch.hypotheses.Thresholds
domain_size: 1024
