"""Playing in a forked process, such as a worker of `multiprocessing.Pool`.

OpenMP's threads do not survive a fork, and torch would wait for them for ever. So a forked process plays on one thread.
"""

import dataclasses
import os

import torch

from simtorch.settings import Settings

_FIRST_PROCESS = os.getpid()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: torch.set_num_threads(1))


def playable(settings: Settings) -> Settings:
    """Return the settings that this process can play with."""
    return settings if os.getpid() == _FIRST_PROCESS else dataclasses.replace(settings, threads=1)
