"""Replaying trials from their seed, round by round."""

import dataclasses

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.game.loop import Loop, Played
from simtorch.game.machine import free_memory
from simtorch.game.match import Match
from simtorch.game.plan import Plan, make_plan
from simtorch.hypotheses.base import Hypotheses
from simtorch.pulse import pulse
from simtorch.settings import Settings

Columns = dict[str, np.ndarray]
TYPES = {"x": np.int64, "y": float, "prediction": float, "hypothesis": object, "loss": float, "regret": float}
BYTES = 128  # For each round of each trial: the columns, the referee's copy of one, and room for the names.
ENTRIES = 2**20  # Of the hypotheses that are held before they are named.


def trace(match: Match, trial: int) -> Columns:
    """Return the columns [T] `round`, `x`, `y`, `prediction`, `hypothesis` (text, or ""), `loss` and `regret`."""
    columns = {name: rows[0] for name, rows in traces(match, np.array([checks.count("trial", trial, 0)])).items()}
    return columns | {"hypothesis": columns["hypothesis"].astype(str)}


def traces(match: Match, trial: np.ndarray) -> Columns:
    """Return the columns of `trace` for those trials [B], each [B, T]."""
    horizon = match.game.horizon
    _require_room(len(trial), horizon)
    every_round = dataclasses.replace(match, rounds=np.arange(1, horizon + 1))
    plan = make_plan(every_round, Settings(trials=len(trial), device="cpu", threads=1))
    columns = {name: np.empty((len(trial), horizon), kind) for name, kind in TYPES.items()}
    for start in range(0, len(trial), plan.batch_size):
        rows = slice(start, start + plan.batch_size)
        _fill({name: column[rows] for name, column in columns.items()}, every_round, plan, trial[rows])
    return {"round": np.tile(every_round.rounds, (len(trial), 1)), **columns}


def _require_room(trials: int, horizon: int) -> None:
    if not trials:
        raise SimtorchError("There is no trial to trace: give at least one.")
    needed, free = trials * horizon * BYTES, free_memory(torch.device("cpu"))
    if needed > free:
        most = free // (horizon * BYTES)
        advice = f"Ask for at most {most:,} trials at a time" if most else "Use a shorter horizon"
        raise SimtorchError(
            f"Tracing {trials:,} trial{'s' * (trials > 1)} of {horizon:,} rounds needs about {needed / 1e9:,.1f} GB of "
            f"memory, and {free / 1e9:,.1f} GB is free. {advice}, or record what you need with batch.log."
        )


def _fill(columns: Columns, match: Match, plan: Plan, trial: np.ndarray) -> None:
    """Play one batch of trials, and write its rounds to the `columns` [B, T]."""
    horizon, done, step = match.game.horizon, 0, 1

    def note(played: Played) -> None:
        nonlocal done, step
        rounds, chosen = slice(done, done + played.x.shape[1]), played.hypothesis
        for name in ("x", "y", "prediction", "loss"):
            columns[name][:, rounds] = getattr(played, name).numpy()
        columns["hypothesis"][:, rounds] = "" if chosen is None else _named(match.game.hypotheses, chosen)
        done, step = rounds.stop, max(1, ENTRIES // (len(trial) if chosen is None else chosen[:, 0].numel()))

    loop = Loop(match, plan.trials(match.seed, trial), watch=note)
    while done < horizon:
        pulse("tracing the trials", done, horizon)
        loop.play(range(done + 1, min(done + step, horizon) + 1))
    columns["regret"][:] = loop.referee.outcomes()["regret"]


def _named(hypotheses: Hypotheses, chosen: Tensor) -> np.ndarray:
    """Return the names [B, C] of the `chosen` hypotheses [B, C, ...]. The class is asked once about each."""
    flat = chosen.flatten(0, 1).contiguous()
    rows = flat.numpy().reshape(len(flat), -1)
    keys = rows.view(f"V{rows[0].nbytes}").ravel().tolist()
    places = dict(zip(keys, range(len(keys)), strict=True))
    names = {key: hypotheses.describe(flat[place]) for key, place in places.items()}
    return np.array([names[key] for key in keys], object).reshape(chosen.shape[:2])
