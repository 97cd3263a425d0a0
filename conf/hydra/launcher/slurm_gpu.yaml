# Slurm job arrays, with a GPU for each job. A job that cannot use it stops. Its keys are those of slurm.yaml.
defaults:
  - slurm
  - _self_

gres: gpu:1
cpus_per_task: 2
mem_gb: 16
