# Several jobs at once on this machine, sharing its cores, memory and GPUs.
_target_: simtorch.cli.local.run
n_jobs: -1  # How many run at once. -1 runs one on each GPU, or else one on each core (or group of `threads` cores).
batch_size: 1  # Has no effect: a worker takes one job at a time, so that none waits behind a long one.
