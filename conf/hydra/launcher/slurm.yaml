# Slurm job arrays, on CPUs. Needs the extra `slurm`. Set a key as in hydra.launcher.partition=NAME.
_target_: hydra_plugins.hydra_submitit_launcher.submitit_launcher.SlurmLauncher
submitit_folder: ${hydra.sweep.dir}  # No folder for each job: Slurm fails one that starts before its folder is made.
name: simtorch
stderr_to_stdout: true

partition: null
account: null
qos: null
constraint: null
cpus_per_task: 4
mem_gb: 8
gres: null  # As in gpu:1 or gpu:a100:1.
array_parallelism: 256  # Jobs that may run at once, in all arrays together.

timeout_min: 240  # Slurm's time limit, in minutes, for each time that a job runs.
signal_delay_s: 120  # This many seconds before that limit, a job saves its work and goes back into the queue.
max_num_timeout: 100  # How many times a job may do so.

setup: null  # Shell lines to run first, as in ['module load cuda'].
additional_parameters:  # Other sbatch options. Add one as in +hydra.launcher.additional_parameters.nice=100.
  requeue: true  # Some clusters do not allow it by default.
