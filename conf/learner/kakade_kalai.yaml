# FTPL with one integer weight on each announced point, drawn before play (Kakade and Kalai).
_target_: simtorch.learners.KakadeKalai
reach: null  # The weights are uniform on the integers from -reach to reach. Default: T^(1/4), rounded down.
