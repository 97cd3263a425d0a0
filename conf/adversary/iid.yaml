# A drawn target and σ-window for each trial, with label noise if asked.
_target_: simtorch.adversaries.IID
noise: 0.0  # The chance that a label is flipped.
whole_domain: false  # true draws from the whole domain, which is σ-smooth for every σ.
