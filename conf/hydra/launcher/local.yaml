# Several jobs at once on this machine, sharing its cores, memory and GPUs.
_target_: simtorch.cli.local.run
n_jobs: -1  # Jobs at once. -1: one for each GPU, or with no GPU one for each core (or for each `threads` cores).
batch_size: 1  # Has no effect: a worker takes one job at a time, so that none waits behind a long one.
