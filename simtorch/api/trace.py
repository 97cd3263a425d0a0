"""Replaying trials from their seed, round by round."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.api import forks
from simtorch.errors import SimtorchError
from simtorch.game.crew import Crew
from simtorch.game.loop import Loop, Played
from simtorch.game.machine import free_memory
from simtorch.game.match import Match
from simtorch.game.plan import Plan, make_plan
from simtorch.hypotheses.base import Hypotheses
from simtorch.pulse import pulse
from simtorch.settings import Settings

Columns = dict[str, np.ndarray]
TYPES = {"x": np.int64, "y": float, "prediction": float, "hypothesis": object, "loss": float, "regret": float}
NAMES = ("round", *TYPES)
BYTES = 128  # For each round of each trial: the columns, the referee's copy of one, and room for the names.
ENTRIES = 2**20  # Of the hypotheses that are held before they are named.


class Traces(Mapping[str, np.ndarray]):
    """Columns [B, T] by name. A kernel may predict without finding a hypothesis, so those are found when first read."""

    def __init__(self, columns: Columns, find_hypotheses: Callable[[], np.ndarray]) -> None:
        self._columns, self._find_hypotheses = columns, find_hypotheses

    def __getitem__(self, name: str) -> np.ndarray:
        if name == "hypothesis" and name not in self._columns:
            self._columns[name] = self._find_hypotheses()
        return self._columns[name]

    def __contains__(self, name: object) -> bool:
        return name in NAMES

    def __iter__(self) -> Iterator[str]:
        return iter(NAMES)

    def __len__(self) -> int:
        return len(NAMES)

    def __reduce__(self) -> tuple[type[Columns], tuple[Columns]]:
        return dict, (dict(self),)

    def __repr__(self) -> str:
        return f"<Traces: {', '.join(NAMES)}, each of shape {list(self['x'].shape)}>"


def trace(match: Match, trial: int) -> Columns:
    """Return the columns [T] `round`, `x`, `y`, `prediction`, `hypothesis` (text, or ""), `loss` and `regret`."""
    played = _replay(match, np.array([checks.count("trial", trial, 0)]), may_use_kernel=False)
    return {name: played[name][0].astype(str) if name == "hypothesis" else played[name][0] for name in NAMES}


def traces(match: Match, trial: np.ndarray) -> Traces:
    """Return the columns of `trace` for those trials [B], each [B, T]."""
    return Traces(_replay(match, trial, True), lambda: _replay(match, trial, may_use_kernel=False)["hypothesis"])


def _replay(match: Match, trial: np.ndarray, may_use_kernel: bool) -> Columns:
    """Play those trials [B] on the CPU. The columns [B, T] lack `hypothesis` if a kernel did not name them."""
    horizon = match.game.horizon
    require_room(len(trial), horizon)
    match = dataclasses.replace(match, rounds=np.arange(1, horizon + 1))
    plan = make_plan(match, forks.playable(Settings(trials=len(trial), device="cpu", threads=match.game.threads)))
    if not (may_use_kernel and plan.kernel):
        plan = dataclasses.replace(plan, kernel=None, least_loop=None)
    is_named = not plan.kernel or match.game.hypotheses.names
    columns = {name: np.empty((len(trial), horizon), TYPES[name]) for name in TYPES if is_named or name != "hypothesis"}
    crew, threads = Crew(plan.threads), torch.get_num_threads()
    try:
        for start in range(0, len(trial), plan.batch_size):
            batch = np.arange(start, min(start + plan.batch_size, len(trial)))
            shares = [slice(rows[0], rows[-1] + 1) for rows in np.array_split(batch, plan.loops(len(batch)))]
            torch.set_num_threads(1 if plan.least_loop else threads)
            tracers = [_Tracer(match, plan, trial, columns, rows) for rows in shares]
            crew.map(_Tracer.play, tracers) if len(tracers) > 1 else tracers[0].play()
    finally:
        crew.shutdown()
        torch.set_num_threads(threads)
    return {"round": np.tile(match.rounds, (len(trial), 1)), **columns}


def require_room(trials: int, horizon: int) -> None:
    """Refuse to trace more rounds than memory holds."""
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


class _Tracer:
    """Plays some `rows` of the trials [B], and writes their rounds to those rows of the `columns` [B, T]."""

    def __init__(self, match: Match, plan: Plan, trial: np.ndarray, columns: Columns, rows: slice) -> None:
        self._game, self._columns = match.game, {name: column[rows] for name, column in columns.items()}
        self._loop = Loop(match, plan.trials(match.seed, trial[rows]), plan.kernel, watch=self._note)
        self._done, self._step = 0, 1

    def play(self) -> None:
        horizon = self._game.horizon
        while self._done < horizon:
            pulse("tracing the trials", self._done, horizon)
            self._loop.play(range(self._done + 1, min(self._done + self._step, horizon) + 1))
        self._columns["regret"][:] = self._loop.referee.outcomes()["regret"]
        del self._loop  # It refers to this, so it would wait for the garbage collector.

    def _note(self, played: Played) -> None:
        rounds, chosen = slice(self._done, self._done + played.x.shape[1]), played.hypothesis
        for name in ("x", "y", "prediction", "loss"):
            self._columns[name][:, rounds] = getattr(played, name).numpy()
        if "hypothesis" in self._columns:
            self._columns["hypothesis"][:, rounds] = "" if chosen is None else _named(self._game.hypotheses, chosen)
        held_a_round = (played.x if chosen is None else chosen)[:, 0].numel()
        self._done, self._step = rounds.stop, max(1, ENTRIES // held_a_round)


def _named(hypotheses: Hypotheses, chosen: Tensor) -> np.ndarray:
    """Return the names [B, C] of the `chosen` hypotheses [B, C, ...]. The class is asked once about each."""
    flat = chosen.flatten(0, 1).contiguous()
    rows = flat.numpy().reshape(len(flat), -1)
    keys = rows.view(f"V{rows[0].nbytes}").ravel().tolist()
    places = dict(zip(keys, range(len(keys)), strict=True))
    names = {key: hypotheses.describe(flat[place]) for key, place in places.items()}
    return np.array([names[key] for key in keys], object).reshape(chosen.shape[:2])
