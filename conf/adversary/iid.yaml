# I.i.d. points from a share σ of the domain, labelled by a random hypothesis, with optional label noise.
_target_: simtorch.adversaries.IID
noise: 0.0  # The chance that a label is flipped.
whole_domain: false  # true draws from the whole domain, which is σ-smooth for every σ.
