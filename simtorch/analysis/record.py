"""A finished run in memory: what was played, and how each trial ended."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from simtorch.analysis.statistics import estimate

LOGGED = "logged/"  # Among the outcomes, this precedes the name of each quantity that a player logged.
SUMMED = "summed/"  # And this the name of each that is cumulative.


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The results of B trials at R recorded rounds.

    Attributes:
        info: The part of summary.json that is not computed from the trials: `config`, `horizon`, `bound`,
            `no_bound`, `parameters`, `rates`, `notes`, `inputs`, `model_names`, `backend`, `device`, `versions`,
            `seconds`, `command`. docs/file-formats.md describes each.
        rounds: [R] The recorded rounds, counted from 1. The last is the horizon.
        outcomes: Arrays with the trials on the first axis, in trial order: `trial` [B], `regret` [B, R],
            `best_loss` [B] and `oracle_calls` [B]. A class of H named models adds `best_model` [B], and
            `followed` [B, H], the rounds in which the learner played each model. Each quantity that a player
            logged is `logged/NAME` [B, R], and a cumulative one also has `summed/NAME` [B], which is all true.
    """

    info: dict[str, Any]
    rounds: np.ndarray
    outcomes: dict[str, np.ndarray]

    @property
    def trial(self) -> np.ndarray:
        """[B] The number of each trial."""
        return self.outcomes["trial"]

    @property
    def regret(self) -> np.ndarray:
        """[B, R] The regret of each trial at each recorded round."""
        return self.outcomes["regret"]

    @property
    def logged(self) -> dict[str, np.ndarray]:
        """What the players recorded with `batch.log`, by name: [B, R] each.

        Before a trial's first value it is NaN, or 0 for a cumulative quantity.
        """
        keys = sorted(key for key in self.outcomes if key.startswith(LOGGED))
        return {key.removeprefix(LOGGED): self.outcomes[key] for key in keys}

    @property
    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        return {
            "trials": len(self.trial),
            "regret": estimate(self.regret[:, -1])._asdict(),
            "best_loss": estimate(self.outcomes["best_loss"])._asdict(),
            "oracle_calls_per_round": float(self.outcomes["oracle_calls"].mean() / self.rounds[-1]),
            "models": self._models(),
            "logged": {name: _final(values) for name, values in self.logged.items()},
            **self.info,
        }

    def _models(self) -> list[dict[str, Any]] | None:
        """For each named model, the share of trials that it won and the share of rounds that it was played."""
        names = self.info.get("model_names")
        if not names:
            return None
        best = np.bincount(self.outcomes["best_model"], minlength=len(names)) / len(self.trial)
        followed = self.outcomes["followed"].mean(axis=0) / self.rounds[-1]
        return [
            {"name": name, "best": float(b), "followed": float(f)}
            for name, b, f in zip(names, best, followed, strict=True)
        ]


def _final(values: np.ndarray) -> dict[str, Any]:
    """Estimate the mean of `values` [B, R] at the horizon. JSON has no NaN, so what is not finite gives None."""
    with np.errstate(all="ignore"):
        found = estimate(values[:, -1])
    is_finite = np.isfinite([found.mean, *(found.ci95 or ())]).all()
    return found._asdict() if is_finite else dict.fromkeys(found._fields)


# The keys of `Record.summary` that are computed from the trials.
DERIVED = ("trials", "regret", "best_loss", "oracle_calls_per_round", "models", "logged")
