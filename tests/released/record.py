"""Store what a release gives, for test_released.py to hold every later one to. A release's folder is written once.

With that release and tests/ on the path: `python -m released.record regrets|runs|call tests/released/RELEASE`.
"""

import contextlib
import json
import shutil
import signal
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

from simtorch import Result
from simtorch.cli.main import main

VIEWS = shutil.ignore_patterns("tensorboard", "regret.p*", "curve.csv", ".*")
SMALL = "hypotheses.domain_size=20 horizon=30 sigma=0.5 device=cpu"
OWN_LEARNER = "learner=ftl learner._target_=own_parts.NoisyLeader adversary.noise=0.2"
OWN_PLAYERS = (
    "learner=ftl learner._target_=own_parts.Fading adversary=alternating adversary._target_=own_parts.Spiteful"
)
# A name's last word says how the run is left: finished, interrupted, or in two shards.
OWN_RUNS = {
    "own_learner_finished": OWN_LEARNER,
    "own_learner_interrupted": OWN_LEARNER,
    "own_players_interrupted": OWN_PLAYERS,
    "own_learner_shards": OWN_LEARNER,
    "own_class_finished": "learner=hedge hypotheses._target_=own_parts.parities adversary.noise=0.2",
}
LATER_RUNS = {
    "ftpl_interrupted": "learner=ftpl adversary=contrarian",
    "gaussian_ftpl_interrupted": "learner=gaussian_ftpl hypotheses=intervals adversary=drifting",
    "hedge_interrupted": "learner=hedge hypotheses=blocks adversary=alternating",
    "relaxation_interrupted": "learner=relaxation hypotheses=ramps adversary=regression loss=squared",
    "ftpl_shards": "learner=ftpl adversary.noise=0.2",
    "exploiter_finished": "learner=ftpl adversary=exploiter adversary.effort=0.05",
}


def record_regrets(folder):
    from released import games

    played = {", ".join(names): regret for names in games.GAMES if (regret := games.play(*names)) is not None}
    np.savez_compressed(folder / "regrets.npz", games=list(played), regret=np.stack(list(played.values())))


@contextlib.contextmanager
def interrupted():
    """Stop a run of 30 rounds 11 rounds into its second batch."""
    try:
        from simtorch.game.scheduler import Scheduler
    except ImportError:
        from simtorch.game.runner import Runner as Scheduler
    step, steps = Scheduler.step, []

    def short_step(self):
        self._span = 11
        step(self)
        steps.append(self)
        if len(steps) == 4:
            signal.raise_signal(signal.SIGTERM)

    with mock.patch.object(Scheduler, "step", short_step):
        yield


def record_run(name, command):
    """Leave four trials in the folder `name`, and return the final regrets of six."""
    words = [*command.split(), "trials=4"]
    if name.endswith("shards"):
        for shard in range(2):
            assert main([*words, "shards=2", f"shard={shard}", f"out={name}/{shard}"]) == 0
    elif name.endswith("interrupted"):
        with interrupted():
            assert main([*words, "batch_size=2", "threads=1", f"out={name}"]) == 128 + signal.SIGTERM
    else:
        assert main([*words, f"out={name}"]) == 0
    assert main([*command.split(), "trials=6", f"out=whole/{name}"]) == 0
    return Result.load(f"whole/{name}").regret[:, -1].tolist()


def record_call(folder):
    from released import own_parts

    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        own_parts.call(trials=4, out="call")
        shutil.copytree("call", folder / "call", ignore=VIEWS)


def record_runs(folder):
    index = folder / "runs.json"
    runs = json.loads(index.read_text()) if index.exists() else {}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copy(Path(__file__).with_name("own_parts.py"), ".")
        for name, game in (OWN_RUNS if folder.name == "09e0d1c" else OWN_RUNS | LATER_RUNS).items():
            command = f"{game} {SMALL}"
            runs[name] = {"command": command, "regret": record_run(name, command)}
            shutil.copytree(name, folder / "runs" / name, ignore=VIEWS)
    index.write_text(json.dumps(runs, indent=1) + "\n")


if __name__ == "__main__":
    {"regrets": record_regrets, "runs": record_runs, "call": record_call}[sys.argv[1]](Path(sys.argv[2]).resolve())
