"""Records with a known mean, for testing reports without playing a game."""

import numpy as np

from simtorch import Result
from simtorch.analysis.record import Record
from simtorch.storage.results import write_record


def made_up(learner="ftpl", horizon=64, *, mean=None, trials=40, seed=0, spread=0.2, info=None, logged=None, **config):
    """A run whose expected regret grows as a square root to `mean`. Runs with one seed share most of their noise.

    `logged` has, by name, a function that turns its regret [B, R] into that quantity.
    """
    rounds = np.unique(np.geomspace(1, horizon, 24).round().astype(int))
    mean = np.sqrt(horizon) if mean is None else mean
    walk = np.random.default_rng(seed).normal(size=(trials, 24))[:, : len(rounds)]
    noise = np.cumsum(walk * np.sqrt(np.diff(rounds, prepend=0) / horizon), axis=1)
    regret = mean * np.sqrt(rounds / horizon) + spread * max(abs(mean), 1) * noise
    parts = {"hypotheses": {"name": "blocks"}, "adversary": {"name": "iid"}}
    config = {
        "horizon": horizon, "trials": trials, "seed": seed, "sigma": 0.25, **parts,
        "learner": {"name": learner} if isinstance(learner, str) else learner, **config,
    }  # fmt: skip
    info = {
        "config": config, "horizon": horizon, "bound": None, "no_bound": None, "parameters": {}, "notes": [],
        "rates": {"horizon": 0.5}, "inputs": {}, "model_names": None, "device": "cpu", "seconds": 0.5, "swept": {},
        "command": f"simtorch horizon={horizon}", **(info or {}),
    }  # fmt: skip
    outcomes = {
        "trial": np.arange(trials),
        "regret": regret,
        "best_loss": np.zeros(trials),
        "oracle_calls": np.full(trials, horizon),
        **{f"logged/{name}": of_regret(regret) for name, of_regret in (logged or {}).items()},
    }
    return Record(info, rounds, outcomes)


def made_up_result(*arguments, **keywords):
    """The same as a `Result`, for a `Study`."""
    record = made_up(*arguments, **keywords)
    return Result(record.info, record.rounds, record.outcomes)


def with_models(record, names):
    """Give a run named models, of which the second is always best and the first is followed most."""
    trials, horizon = len(record.trial), record.info["horizon"]
    followed = np.zeros((trials, len(names)), int)
    followed[:, 0], followed[:, 1] = 3 * horizon // 4, horizon // 4
    outcomes = {**record.outcomes, "best_model": np.ones(trials, int), "followed": followed}
    return Record({**record.info, "model_names": names}, record.rounds, outcomes)


def store(folder, *records):
    """Save each record in a numbered folder below `folder`."""
    start = len(list(folder.glob("job*")))
    for number, record in enumerate(records, start):
        write_record(record, folder / f"job{number}", {})
    return folder
