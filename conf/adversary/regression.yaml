# As iid, with Gaussian noise on real-valued labels.
_target_: simtorch.adversaries.Regression
noise: 0.25  # The standard deviation. Labels are then cut to [-1, 1].
whole_domain: false  # true draws from the whole domain, which is σ-smooth for every σ.
