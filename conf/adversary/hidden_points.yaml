# Theorem 5.2: the hidden points of hypotheses=hazan_koren, in order.
_target_: simtorch.adversaries.HiddenPoints
edge: null  # A label is the secret with probability 1/2 + edge. Default: min(1, √(dN/T)) / 2.
