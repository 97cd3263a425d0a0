# Real-valued: soft thresholds. Pseudo-dimension 1.
_target_: simtorch.hypotheses.Ramps
domain_size: 256
shifts: 64  # The number of hypotheses.
width: 0.25  # The share of the domain over which each rises from -1 to +1.
