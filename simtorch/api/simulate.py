"""`simulate`: a whole run in one call."""

from pathlib import Path
from typing import Any

from simtorch.api import resume
from simtorch.api.progress import Progress, showing_set_ups
from simtorch.api.result import Result
from simtorch.api.session import folder_of, make_run, play_all
from simtorch.hypotheses.base import Hypotheses
from simtorch.losses import Loss
from simtorch.protocol.players import Adversary, Learner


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
    perturbation: str | None = None,
    target_stderr: float | str | None = None,
    max_trials: int | None = None,
    device: str = "auto",
    backend: str = "auto",
    batch_size: int | None = None,
    threads: int | None = None,
    progress: bool = False,
    out: str | Path | None = None,
    on_change: str | None = None,
    checkpoint_seconds: float = 60.0,
) -> Result:
    """Play independent trials of one game, and return each trial's regret.

    The keywords are the config keys of the same names. Bad input raises `SimtorchError`. After an interruption, the
    same call carries on.

    Args:
        measure: [X] The base measure's weight for each point. Default: uniform.
        perturbation: "on_demand" draws only the part of a learner's noise that decides its prediction, which is far
            faster on many thresholds. The default is "whole", except where the noise is too large for that.
        target_stderr: Adds trials, up to `max_trials`, until the final regret's standard error is this small: a
            number, or a share of the mean such as "1%".
        progress: Shows a bar.
        out: A folder for the run's files and checkpoints. Only the trials that it lacks are played.
        on_change: If `out` holds the run of other code or data, "restart" discards that, and "continue" goes on
            regardless. By default it is refused.

    >>> from simtorch import adversaries, hypotheses, learners
    >>> simulate(hypotheses.Blocks(), learners.FTPL(), adversaries.IID(), horizon=100, trials=8).regret.shape
    (8, 100)
    """
    arguments = dict(locals())
    with showing_set_ups(progress, bar=True):
        run, path = make_run(arguments), folder_of(out)
        resume.check(run, path)
        bar = Progress(run.origin.config["learner"]["name"], bar=True) if progress else None
        return play_all([run], [path], bar)[0]
