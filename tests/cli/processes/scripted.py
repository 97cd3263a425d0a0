"""A user's adversary through which tests watch and disturb a run, in whatever process it plays."""

import json
import os
import time
import traceback
from pathlib import Path

import torch

from simtorch.adversaries import IID
from simtorch.api import replay


def _orders():
    return json.loads(Path("orders.json").read_text()) if Path("orders.json").exists() else {}


def _is_replayed():
    """Whether stored trials are being played again to check this code. Those plays are neither logged nor disturbed."""
    return any(frame.f_globals.get("__name__") == replay.__name__ for frame, _ in traceback.walk_stack(None))


class Scripted(IID):
    """Plays as IID. It logs each stretch to played.log, and follows orders.json, both in the working folder.

    Orders: `set_up`, seconds before the first round; `pause`, seconds a round; `fits`, the largest batch that has
    memory from round `at` on; and `signal` or `error`, which strike when `trial`'s batch plays round `at`.
    """

    def init(self, batch):
        if seconds := _orders().get("set_up"):
            Path(f"setting-up-{os.getpid()}").touch()
            time.sleep(seconds)
        return super().init(batch)

    def labels(self, batch, state, rounds, x):
        if _is_replayed():
            return super().labels(batch, state, rounds, x)
        orders = _orders()
        if batch.size > orders.get("fits", batch.size) and rounds[-1] >= orders["at"]:
            raise torch.OutOfMemoryError("CUDA out of memory.")
        if orders.get("at") in rounds and orders.get("trial") in batch.trial.tolist():
            if "error" in orders:
                raise ArithmeticError(orders["error"])
            os.kill(os.getpid(), orders["signal"])
        time.sleep(orders.get("pause", 0) * len(rounds))
        entry = {"trials": batch.trial.tolist(), "first": rounds[0], "last": rounds[-1], "pid": os.getpid()}
        with Path("played.log").open("a") as log:
            log.write(json.dumps({**entry, "threads": torch.get_num_threads()}) + "\n")
        return super().labels(batch, state, rounds, x)
