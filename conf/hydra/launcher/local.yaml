# Several jobs at once on this machine, sharing its cores, memory and GPUs. Needs the extra `joblib`.
_target_: hydra_plugins.hydra_joblib_launcher.joblib_launcher.JoblibLauncher
n_jobs: -1  # Jobs at once. -1: one for each GPU, or with no GPU one for each core (or for each `threads` cores).
batch_size: 1  # A worker takes one job at a time, so that none waits behind a long one.
