"""Replaying one trial from its seed, round by round."""

import dataclasses

import numpy as np
import torch

from simtorch import checks
from simtorch.game.loop import Loop, Played
from simtorch.game.match import Match
from simtorch.randomness.trials import Trials


def trace(match: Match, trial: int) -> dict[str, np.ndarray]:
    """Return the columns [T] `round`, `x`, `y`, `prediction`, `hypothesis` (text, or ""), `loss` and `regret`."""
    horizon, hypotheses = match.game.horizon, match.game.hypotheses
    every_round = dataclasses.replace(match, rounds=np.arange(1, horizon + 1))
    columns: dict[str, list[float | str]] = {name: [] for name in ("x", "y", "prediction", "hypothesis", "loss")}

    def note(played: Played) -> None:
        for name in ("x", "y", "prediction", "loss"):
            columns[name] += getattr(played, name)[0].tolist()
        chosen = played.hypothesis
        columns["hypothesis"] += [""] * played.x.shape[1] if chosen is None else map(hypotheses.describe, chosen[0])

    trials = Trials(match.seed, torch.tensor([checks.count("trial", trial, 0)], device="cpu"), accelerated=True)
    loop, step = Loop(every_round, trials, watch=note), max(1, 2**20 // hypotheses.cells)
    for start in range(1, horizon + 1, step):
        loop.play(range(start, min(start + step, horizon + 1)))
    arrays = {name: np.array(values) for name, values in columns.items()}
    return {"round": every_round.rounds, **arrays, "regret": loop.referee.outcomes()["regret"][0]}
