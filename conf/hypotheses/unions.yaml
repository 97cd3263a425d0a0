# Unions of at most k intervals. d = 2k.
_target_: simtorch.hypotheses.Intervals
domain_size: 256
pieces: 2  # k
