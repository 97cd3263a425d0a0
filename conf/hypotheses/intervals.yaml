# Intervals on a line. d = 2.
_target_: simtorch.hypotheses.Intervals
domain_size: 256
