"""One run: its match, its plan, what its summary says, and the playing of all its trials."""

import importlib.metadata
import math
import platform
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from simtorch.analysis.statistics import estimate
from simtorch.game.bound import find_bound
from simtorch.game.match import Match
from simtorch.game.paused import Paused
from simtorch.game.plan import Plan
from simtorch.game.scheduler import Scheduler
from simtorch.settings import Settings
from simtorch.storage.shards import join, trials_of

Outcomes = dict[str, np.ndarray]  # As `Record.outcomes`.
OnStep = Callable[[Scheduler, int, int], None]  # Takes the scheduler, and the trial-rounds done and wanted.


@dataclass(frozen=True)
class Simulation:
    """A checked run, ready to play."""

    match: Match
    plan: Plan
    settings: Settings

    def describe(self) -> dict[str, Any]:
        """Return the part of `Record.info` that follows from the game and the machine."""
        match, game, hypotheses = self.match, self.match.game, self.match.game.hypotheses
        bound, no_bound, estimated = find_bound(match)
        parameters = {
            "d": hypotheses.dim,
            "d_source": hypotheses.dim_source,
            "domain_size": hypotheses.domain_size,
            "sigma": game.sigma,
            **({"K": game.hints} if match.hinted else {}),
            **match.adversary.parameters(game),
            **match.learner.parameters(game),
            **estimated,
        }
        notes = [*hypotheses.notes, *match.adversary.notes(game), *match.learner.notes(game)]
        if not hypotheses.exact:
            notes.append("The solver is approximate, so regret is measured against the best hypothesis that it found.")
        return {
            "horizon": game.horizon,
            "bound": bound,
            "no_bound": no_bound,
            "parameters": plain(parameters),
            "rates": match.learner.rates(game),
            "notes": list(dict.fromkeys(notes)),
            "model_names": list(hypotheses.names) if hypotheses.names else None,
            "backend": self.plan.backend,
            "device": str(self.plan.device),
            "versions": versions(),
        }

    def play(
        self, on_step: OnStep, finished: list[Outcomes] | None = None, paused: list[Paused] | None = None
    ) -> Outcomes:
        """Play every trial that is not `finished`, carrying on with the `paused` ones, and return all outcomes."""
        settings, horizon, finished, paused = self.settings, self.match.game.horizon, finished or [], paused or []
        trials: int | None = settings.trials
        with Scheduler(self.match, self.plan) as scheduler:
            while trials:
                wanted = trials_of(trials, settings.shard, settings.shards)
                fresh = _without(wanted, [part["trial"] for part in (*finished, *scheduler.finished)])
                resumed = [group for group in paused if np.isin(group.trial, fresh).all()]
                for group in (*resumed, Paused(_without(fresh, [group.trial for group in resumed]))):
                    scheduler.add(group)
                before = (
                    (len(wanted) - len(fresh)) * horizon + sum(len(g.trial) * g.t for g in resumed) - scheduler.played
                )
                while scheduler.busy:
                    scheduler.step()
                    on_step(scheduler, before + scheduler.played, len(wanted) * horizon)
                trials = self._extension(trials, [*finished, *scheduler.finished])
        scheduler.finished += finished  # `join` frees each part as it copies it, so only one list may hold them.
        finished.clear()
        return join(scheduler.finished)

    def _extension(self, trials: int, parts: list[Outcomes]) -> int | None:
        """Return how many trials the precision asks for next, if more. That depends on the first `trials` alone.

        Trials that an earlier command left beyond them are kept, so the precision must then hold with those too.
        """
        target, cap = self.settings.target_stderr, self.settings.max_trials
        if not target or not cap or trials >= cap:
            return None
        final = join([{"trial": part["trial"], "regret": part["regret"][:, -1]} for part in parts])
        stderr, held = estimate(final["regret"][:trials]).stderr or 0.0, int(final["trial"][-1]) + 1
        if stderr <= target:
            return held if held > trials else None
        return min(cap, math.ceil(trials * min(8, 1.1 * min(stderr / target, 8) ** 2)))


def _without(trial: np.ndarray, others: list[np.ndarray]) -> np.ndarray:
    return trial[~np.isin(trial, np.concatenate(others))] if others else trial


def versions() -> dict[str, str]:
    """Return the versions of simtorch and of what its results rest on."""
    found = {"python": platform.python_version()}
    for name, distribution in (
        ("simtorch", "simtorch-online"),
        *((name, name) for name in ("torch", "numpy", "numba")),
    ):
        try:
            found[name] = importlib.metadata.version(distribution)
        except importlib.metadata.PackageNotFoundError:
            found[name] = "not installed"
    return found


def plain(value: Any) -> Any:
    """Return `value` in types that JSON holds."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return str(value)
