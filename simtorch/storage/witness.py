"""A few numbers that show how some trials went, so that other code can be noticed without those trials at hand."""

from collections.abc import Mapping
from typing import TypedDict

import numpy as np

from simtorch.analysis.record import LOGGED

ROUNDING = 1e-6  # Forgiven, since a user's code may work in float32 and round differently in another batch.


class Witness(TypedDict):
    """Some trials of a game, as far as one of its recorded rounds."""

    trial: list[int]
    round: int
    means: dict[str, list[float]]  # For regret and each logged quantity, each trial's weighted mean over the rounds.


def curves(outcomes: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the outcomes [B, R] that have a value for each recorded round."""
    return {key: array for key, array in outcomes.items() if key == "regret" or key.startswith(LOGGED)}


def agree(one: np.ndarray, other: np.ndarray, t: np.ndarray | int) -> np.ndarray:
    """Return where two values after `t` rounds differ by no more than rounding."""
    return np.isclose(one, other, rtol=ROUNDING, atol=ROUNDING * np.sqrt(t), equal_nan=True)


def witness_of(outcomes: Mapping[str, np.ndarray], rounds: np.ndarray, t: int) -> Witness:
    """Sum up those trials over the recorded `rounds` [R] up to round `t`."""
    past = rounds[rounds <= t]
    weights = np.sqrt(np.arange(2, len(past) + 2))  # Uneven, so that whole-numbered differences do not cancel.
    means = {
        key: (np.nan_to_num(array[:, : len(past)], posinf=0, neginf=0) @ (weights / weights.sum())).tolist()
        for key, array in curves(outcomes).items()
    }
    return {"trial": outcomes["trial"].tolist(), "round": int(past[-1]), "means": means}


def disputed(witness: Witness, outcomes: Mapping[str, np.ndarray], rounds: np.ndarray) -> list[int]:
    """Return the trials of the `witness` that went otherwise in `outcomes`, which holds them and perhaps others."""
    trial = np.array(witness["trial"])
    rows = np.searchsorted(outcomes["trial"], trial)
    found = witness_of({key: array[rows] for key, array in outcomes.items()}, rounds, witness["round"])["means"]
    same, never_logged = np.ones(len(trial), bool), np.zeros(len(trial))
    for key in {*found, *witness["means"]}:
        one, other = (np.array(means.get(key, never_logged)) for means in (found, witness["means"]))
        same &= agree(one, other, witness["round"])
    return trial[~same].tolist()


def partly_checked(t: int, horizon: int) -> list[str]:
    """Return the note, if any, on a comparison that ended at round `t`."""
    if t >= horizon:
        return []
    return [
        f"Trials were played again to check that your code has not changed, but only to round {t:,} of {horizon:,}, "
        "as more would have taken too long. A change that matters only in later rounds may have gone unnoticed."
    ]
