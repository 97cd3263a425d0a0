"""`simulate`: a whole run in one call, with no Hydra and no files."""

import dataclasses
import re
import time
from typing import Any

from simtorch.api.progress import Progress
from simtorch.api.result import Result
from simtorch.api.simulation import Simulation, plain
from simtorch.game.match import make_match
from simtorch.game.plan import make_plan
from simtorch.hypotheses.base import Hypotheses
from simtorch.losses import Loss
from simtorch.protocol.players import Adversary, Learner
from simtorch.settings import Settings


def simulate(
    hypotheses: Hypotheses,
    learner: Learner,
    adversary: Adversary,
    *,
    horizon: int | None = None,
    trials: int = 1024,
    sigma: float = 1 / 64,
    seed: int = 0,
    loss: str | Loss = "zero_one",
    hints: int | None = None,
    measure: Any = None,
    oracle_slack: float = 0.0,
    target_stderr: float | None = None,
    max_trials: int | None = None,
    device: str = "auto",
    backend: str = "auto",
    batch_size: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Result:
    """Play independent trials of one game, and return each trial's regret.

    The keywords are the config keys of the same names. `measure` is a weight for each point, [X], and `progress`
    shows a bar. Bad input raises `SimtorchError`.

    >>> from simtorch import adversaries, hypotheses, learners
    >>> simulate(hypotheses.Blocks(), learners.FTPL(), adversaries.IID(), horizon=100, trials=8).regret.shape
    (8, 100)
    """
    settings = Settings(
        horizon, trials, seed, sigma, hints, oracle_slack, device, backend, batch_size, threads,
        target_stderr=target_stderr, max_trials=max_trials,
    )  # fmt: skip
    match = make_match(hypotheses, learner, adversary, loss, measure, settings)
    simulation, began = Simulation(match, make_plan(match, settings), settings), time.perf_counter()
    parts = {"hypotheses": hypotheses, "learner": learner, "adversary": adversary}
    config = {
        **dataclasses.asdict(settings),
        "horizon": match.game.horizon,
        "sigma": match.game.sigma,
        "loss": match.game.loss.name,
        **{key: _settings_of(part) for key, part in parts.items()},
    }
    digests = {key: getattr(part, "digest", None) for key, part in {**parts, "measure": match.game.measure}.items()}
    info = {
        "config": plain(config),
        **simulation.describe(),
        "inputs": {f"{key}.path": digest for key, digest in digests.items() if digest},
        "command": None,
        "swept": {},
    }
    bar = Progress(config["learner"]["name"], bar=True) if progress else None
    try:
        outcomes = simulation.play(lambda _, done, total: bar.update(done, total) if bar else None)
    finally:
        if bar:
            bar.close()
    return Result({**info, "seconds": time.perf_counter() - began}, match.rounds, outcomes, match)


def _settings_of(part: object) -> dict[str, Any]:
    """Return a part's name, and those of its public attributes that are single values."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", type(part).__name__).lower().replace("ada_hedge", "adahedge")
    values = (
        {f.name: getattr(part, f.name) for f in dataclasses.fields(part)}
        if dataclasses.is_dataclass(part)
        else vars(part)
    )
    single = {key: v for key, v in values.items() if v is None or isinstance(v, str | int | float)}
    return {"name": name, **{key: v for key, v in single.items() if not key.startswith("_") and key != "digest"}}
