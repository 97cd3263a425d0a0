# `simtorch --help` prints the keys below, with their comments, down to the double blank line.
defaults:
  - _self_
  - hypotheses: thresholds
  - learner: ftpl
  - adversary: iid
  - instance: null
  - experiment: null

horizon: null           # Rounds, T. Default: 4096, or the length of a sequence or data set.
trials: 1024            # Independent trials. 1e4 is a valid count.
seed: 0                 # From 0 to 2^64 - 1. A trial depends only on this and its own number.
sigma: 0.015625         # The adversary's smoothness, in (0, 1]. 1/64 is valid too.
loss: zero_one          # zero_one, absolute or squared.
hints: null             # K: the adversary announces K points a round, and plays one of them.
oracle_slack: 0         # ε: the learner's oracle returns a bad hypothesis within ε of the best.
perturbation: null      # on_demand draws only the noise that matters, for huge domains. Default: whole, where it fits.
out: null               # The folder of a run or a sweep. Default: a new one under runs/.
on_change: null         # If your code or files changed since `out` was written: restart or continue. Default: stop.

device: auto            # auto, cpu, cuda, cuda:N or mps.
backend: auto           # auto (compiled code) or torch (plain PyTorch, which is slower).
batch_size: null        # Trials played at once. Default: from free memory.
threads: null           # CPU threads. Default: those that this job may use.
shard: 0                # Play only this part of the trials, counted from 0...
shards: 1               # ...of this many. `simtorch merge` joins them.
checkpoint_seconds: 60  # Time between checkpoints.
target_stderr: null     # Add trials until the final regret's standard error is this small (0.1, or 1%)...
max_trials: null        # ...or there are this many.
skip_unsuited: false    # In a sweep, leave out the combinations that cannot be played.

report:
  band: pointwise       # pointwise or simultaneous.
  title: null           # The report's heading.
  claim: null           # What the sweep is meant to show.
  figure: null          # An extra figure: worst, cost, calls, bracket, leaderboard or growth.

measure:
  path: null            # A file with each point's weight in the base measure. Default: uniform.


  # How to read that file, where it cannot be detected: see docs/tables.md.
  encoding: null
  delimiter: null
  decimal: null
  header: null
  index: null
  sheet: null

# An experiment's grids, where one is not enough. Each is as hydra.sweeper.params, and is laid over it.
sweeps: []
