"""One run: what is recorded about it, and the playing of all its trials."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from simtorch.analysis.record import Record
from simtorch.api import forks, precision
from simtorch.api.origin import Origin, plain
from simtorch.game.bound import find_bound
from simtorch.game.match import Match
from simtorch.game.paused import Paused
from simtorch.game.perturbation import perturbation_notes
from simtorch.game.plan import Plan, device_of, make_plan
from simtorch.game.scheduler import Scheduler
from simtorch.protocol.answers import theory_of
from simtorch.settings import Settings
from simtorch.storage.shards import Outcomes, join, trials_of
from simtorch.version import versions

OnStep = Callable[[Scheduler, int, int], None]  # Takes the scheduler, and the trial-rounds done and wanted.


@dataclass(frozen=True, eq=False)
class Run:
    """Some trials of a match. This is the one place where a manifest and a summary are put together."""

    match: Match
    settings: Settings
    origin: Origin

    @functools.cached_property
    def plan(self) -> Plan:
        """How it is laid out on this machine. One that cannot be played here is refused."""
        return make_plan(self.match, forks.playable(self.settings))

    def manifest(self, folder: Path | None = None, here: bool = True) -> dict[str, Any]:
        """Return what tells this run from another. Unless it plays `here`, its device is not known yet."""
        hypotheses = self.match.game.hypotheses
        return {
            "config": {**self.origin.config, **({"out": str(folder)} if folder else {})},
            "inputs": self.origin.inputs,
            "code": self.origin.code,
            "corrections": self._corrections(),
            "sizes": plain([hypotheses.domain_size, hypotheses.cells, len(hypotheses.names or ())]),
            "device": str(device_of(self.match, self.settings)) if here else None,
        }

    def _corrections(self) -> list[str]:
        """Return how this very game's results differ from those of earlier releases."""
        match, game = self.match, self.match.game
        parts = (game.hypotheses, match.learner, match.adversary)
        found = [text for part in parts for text in part.corrections(game)]
        return list(dict.fromkeys(found))

    def describe(self) -> dict[str, Any]:
        """Return the part of the summary that follows from the game. That can be slow, so it is asked only to play."""
        with self.origin.playing():  # A bound, or an adversary's search, may run the user's code.
            return self._description()

    def _description(self) -> dict[str, Any]:
        match, game, hypotheses = self.match, self.match.game, self.match.game.hypotheses
        bound, no_bound, estimated = find_bound(match)
        parameters = {
            "d": hypotheses.dim,
            "d_source": hypotheses.dim_source,
            "domain_size": hypotheses.domain_size,
            "sigma": game.sigma,
            **({"K": game.hints, "shown_hints": game.hints} if match.hinted else {}),
            **match.adversary.parameters(game),
            **match.learner.parameters(game),
            **estimated,
        }
        notes = [*hypotheses.notes, *match.adversary.notes(game), *match.learner.notes(game)]
        notes += perturbation_notes(match.learner, game)
        if not hypotheses.exact:
            notes.append("The solver is approximate, so regret is measured against the best hypothesis that it found.")
        return {
            "horizon": game.horizon,
            "bound": bound,
            "no_bound": no_bound,
            "parameters": plain(parameters),
            **theory_of(match.learner, game),
            "notes": [*notes, *self.origin.notes],
            "units": match.adversary.units(game),
            "model_names": list(hypotheses.names) if hypotheses.names else None,
            "versions": versions(),
            "command": self.origin.command,
            "swept": plain(self.origin.swept),
        }

    def play(self, on_step: OnStep, finished: list[Outcomes], paused: list[Paused]) -> tuple[list[Outcomes], list[str]]:
        """Play every trial that is not `finished`, carrying on with the `paused` ones.

        Returns the outcomes of the trials that it played, and the notes that it found in play.
        """
        settings, horizon = self.settings, self.match.game.horizon
        trials: int | None = settings.trials
        with self.origin.playing(), Scheduler(self.match, self.plan) as scheduler:
            while trials:
                wanted = trials_of(trials, settings.shard, settings.shards)
                missing = _without(wanted, [part["trial"] for part in (*finished, *scheduler.finished)])
                resumed = [group for group in paused if np.isin(group.trial, missing).all()]
                for group in (*resumed, Paused(_without(missing, [group.trial for group in resumed]))):
                    scheduler.add(group)
                done = (len(wanted) - len(missing)) * horizon + sum(len(group.trial) * group.t for group in resumed)
                offset = done - scheduler.played
                while scheduler.busy:
                    scheduler.step()
                    on_step(scheduler, offset + scheduler.played, len(wanted) * horizon)
                trials = precision.next_trials(settings, trials, [*finished, *scheduler.finished])
        return scheduler.finished, scheduler.notes()

    def record(self, info: dict[str, Any], parts: list[Outcomes], notes: list[str], seconds: float) -> Record:
        """Join `parts`, which is emptied, into the finished run. `info` is its manifest and its description."""
        outcomes = join(parts)
        notes = [*info["notes"], *notes, *precision.notes(self.settings, outcomes["regret"][:, -1])]
        played = {"backend": self.plan.backend, "engine": plain(self.plan.engine), "seconds": seconds}
        return Record({**info, "notes": list(dict.fromkeys(notes)), **played}, self.match.rounds, outcomes)


def _without(trial: np.ndarray, others: list[np.ndarray]) -> np.ndarray:
    return trial[~np.isin(trial, np.concatenate(others))] if others else trial
