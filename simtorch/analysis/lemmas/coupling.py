"""The coupling of an adaptive smooth adversary with uniform hints (Lemmas 4.7 and D.1), run in both directions.

The adversary here has one σ-smooth `law` [X], which it shifts in every round to start at its last point.
"""

import numpy as np


def ramp(domain_size: int, sigma: float) -> np.ndarray:
    """Return a law [X] that falls in a straight line from the most that σ-smoothness allows. Needs σ ≤ 1/2."""
    law = np.clip(2 * round(sigma * domain_size) - 1 - np.arange(domain_size), 0, None)
    return law / law.sum()


def points_from_hints(
    rng: np.random.Generator, law: np.ndarray, sigma: float, hints: int, rounds: int, trials: int
) -> tuple[np.ndarray, np.ndarray]:
    """Draw uniform hints, and pick each round's point among them by rejection.

    Returns:
        [B] Whether some round accepted no hint, and [X] how often each point was picked, counted from the shift.
    """
    size = len(law)
    start, failed, picked = np.zeros(trials, int), np.zeros(trials, bool), np.zeros(size, int)
    for _ in range(rounds):
        offsets = (rng.integers(size, size=(trials, hints)) - start[:, None]) % size
        accepted = rng.random((trials, hints)) < sigma * size * law[offsets]
        found = accepted.any(axis=1)
        choice = offsets[np.arange(trials), _one_of(rng, accepted)]
        picked += np.bincount(choice[found], minlength=size)
        failed |= ~found
        start = (start + np.where(found, choice, rng.choice(size, trials, p=law))) % size
    return failed, picked


def hints_from_points(
    rng: np.random.Generator, law: np.ndarray, sigma: float, hints: int, rounds: int, trials: int
) -> np.ndarray:
    """Let the adversary draw its points, and hide each among hints that should look uniform.

    Returns:
        [X] How often each point was a hint, counted from the shift, where any bias would add up.
    """
    size = len(law)
    rest = np.clip(1 / size - sigma * law, 0, None)
    counts = np.zeros(size, int)
    for _ in range(rounds):
        point = rng.choice(size, trials, p=law)
        accepted = rng.random((trials, hints)) < sigma
        shape = accepted.shape
        offsets = np.where(accepted, rng.choice(size, shape, p=law), rng.choice(size, shape, p=rest / rest.sum()))
        found = np.flatnonzero(accepted.any(axis=1))
        offsets[found, _one_of(rng, accepted)[found]] = point[found]
        counts += np.bincount(offsets.ravel(), minlength=size)
    return counts


def _one_of(rng: np.random.Generator, accepted: np.ndarray) -> np.ndarray:
    """Return a uniformly drawn accepted column [B] of each row of `accepted` [B, K]."""
    return np.where(accepted, rng.random(accepted.shape), -1).argmax(axis=1)
