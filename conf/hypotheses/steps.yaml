# Real-valued: step functions on d blocks. Pseudo-dimension d.
_target_: simtorch.hypotheses.Steps
domain_size: 256
dim: 3
levels: 5  # Evenly spaced values in [-1, 1].
