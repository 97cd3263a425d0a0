# Kakade and Kalai's FTPL: one integer weight for each announced point, drawn before play. hints defaults to 1.
_target_: simtorch.learners.KakadeKalai
reach: null  # The weights are uniform on the integers from -reach to reach. Default: T^(1/4), rounded down.
