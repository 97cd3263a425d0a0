"""Regularized Rademacher complexity (Lemma 3.2) and admissibility, computed exactly on small games.

Tables are [H, X]. The loss is |ŷ - y|/2, which is `zero_one` on ±1 labels, and its Lipschitz constant G is 1/2.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal, stats


class Noise(NamedTuple):
    """The law of a perturbation: M values [M, X] of the net label at each point, and their chances [M]."""

    net: np.ndarray
    chance: np.ndarray

    @classmethod
    def of(cls, grid: np.ndarray) -> "Noise":
        """List a law that is given as a grid, with an axis for each point and zero in the middle."""
        return cls(np.argwhere(grid > 0) - np.array(grid.shape) // 2, grid[grid > 0])


def signed_hints(laws: Sequence[np.ndarray], domain_size: int) -> Noise:
    """Return the net labels of independent hints with fair signs. Each hint has its own law [X] over the points."""
    grid = np.ones((1,) * domain_size)
    for law in laws:
        step = np.zeros((3,) * domain_size)
        for x, end in itertools.product(range(domain_size), (0, 2)):
            step[tuple(end if axis == x else 1 for axis in range(domain_size))] = law[x] / 2
        grid = signal.convolve(grid, step, method="direct")
    return Noise.of(grid)


def poisson_labels(n: float, domain_size: int) -> Noise:
    """Return FTPL's perturbation, less tails of total chance under 10^-9."""
    law = stats.skellam(n / (2 * domain_size), n / (2 * domain_size))
    reach = int(-law.ppf(1e-9 / (2 * domain_size)))
    return Noise.of(functools.reduce(np.multiply.outer, [law.pmf(np.arange(-reach, reach + 1))] * domain_size))


def rademacher(table: np.ndarray, regularizer: np.ndarray, points: Sequence[int]) -> float:
    """Return E max_h [Σ_i ε_i h(z_i) + Φ(h)] for `points` z and the `regularizer` Φ [H], over all signs ε."""
    signs = np.array(list(itertools.product((-1, 1), repeat=len(points))))
    return float((signs @ table[:, list(points)].T + regularizer).max(axis=1).mean())


# From the table and the oracle's objective [M, H] under each perturbation, to the predictions [M, X].
Rule = Callable[[np.ndarray, np.ndarray], np.ndarray]


def two_calls(table: np.ndarray, objective: np.ndarray) -> np.ndarray:
    """Algorithms 1 and 3: the difference between the oracle's values with either label."""
    return (objective[:, :, None] + table / 2).min(axis=1) - (objective[:, :, None] - table / 2).min(axis=1)


def leader(table: np.ndarray, objective: np.ndarray) -> np.ndarray:
    """Algorithm 2: the perturbed leader's own values."""
    return table[objective.argmin(axis=1)]


def worst_steps(
    table: np.ndarray,
    noises: Sequence[Noise],
    weight: float,
    rule: Rule,
    allowed: Sequence[Sequence[Sequence[int]]],
    labels: Sequence[float],
) -> list[float]:
    """Return, for each round, the most by which the learner's loss plus the relaxation rises, over every history.

    The relaxation after t rounds is E max_h [weight × Σ_x r(x)h(x) - L_t(h)]. The learner is admissible if no rise
    is above the allowance that the paper adds for each round.

    Args:
        table: [H, X] The class.
        noises: [T + 1] The law of r after each number of rounds. In round t the learner draws from entry t.
        weight: Half the number of copies of each perturbation.
        rule: How the learner predicts.
        allowed: [T] The sets of points on which the adversary may be uniform, in each round.
        labels: What it may answer, once it has seen the point.
    """
    gains = [weight * noise.net @ table.T for noise in noises]

    def losses(history: tuple) -> np.ndarray:
        return sum((np.abs(table[:, x] - y) / 2 for x, y in history), np.zeros(len(table)))

    @functools.cache
    def relaxation(history: tuple) -> float:
        return float(noises[len(history)].chance @ (gains[len(history)] - losses(history)).max(axis=1))

    def rise(history: tuple) -> float:
        t = len(history) + 1
        predictions = rule(table, losses(history) - gains[t])
        after = {
            x: max(
                noises[t].chance @ np.abs(predictions[:, x] - y) / 2 + relaxation(tuple(sorted((*history, (x, y)))))
                for y in labels
            )
            for x in range(table.shape[1])
        }
        return max(float(np.mean([after[x] for x in points])) for points in allowed[t - 1]) - relaxation(history)

    examples = sorted(itertools.product(range(table.shape[1]), labels))
    return [max(map(rise, itertools.combinations_with_replacement(examples, t))) for t in range(len(allowed))]
