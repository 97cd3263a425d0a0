"""The algorithms as their papers print them: one trial, sample by sample, with numpy's generator.

Each is a generator function of a `Setting`. It yields the prediction of each round in turn.
"""

import math
from dataclasses import dataclass

import numpy as np

LOSSES = {
    "zero_one": (lambda p, y: (1 - p * y) / 2, 0.5),
    "absolute": (lambda p, y: abs(p - y) / 2, 0.5),
    "squared": (lambda p, y: (p - y) ** 2 / 4, 1.0),
}


@dataclass
class Setting:
    table: np.ndarray  # [H, X]
    x: np.ndarray
    y: np.ndarray
    hints: np.ndarray  # [T, K]
    loss: str
    mu: np.ndarray  # [X]
    rng: np.random.Generator

    def losses(self, x, y):
        """The loss [H] of each hypothesis on some examples."""
        return LOSSES[self.loss][0](self.table[:, x], y).sum(axis=1)

    def past(self, t):
        return self.losses(self.x[:t], self.y[:t])

    def points(self, count):
        return np.searchsorted(np.cumsum(self.mu), self.rng.random(count))

    def signs(self, count):
        return 2 * self.rng.integers(2, size=count) - 1

    def pick(self, weights):
        return np.searchsorted(np.cumsum(weights), self.rng.random() * weights.sum(), side="right")

    def regret(self, predictions):
        return LOSSES[self.loss][0](np.array(list(predictions)), self.y).sum() - self.past(len(self.x)).min()


def ftpl(s, n, transductive=False):
    for t, x in enumerate(s.x):
        count = s.rng.poisson(n)
        points = s.hints.ravel()[s.rng.integers(s.hints.size, size=count)] if transductive else s.points(count)
        yield s.table[np.argmin(s.past(t) + s.losses(points, s.signs(count))), x]


def playout(s, future, copies=2):
    """Algorithms 1 and 3. `future(t)` gives the hints of the rounds after t."""
    for t, x in enumerate(s.x):
        points = future(t)
        points, signs = np.tile(points, copies), np.tile(s.signs(len(points)), copies)
        past = s.past(t) / (2 * LOSSES[s.loss][1])
        opt = {
            y: (past - (s.table[:, np.append(points, x)] * np.append(signs, y)).sum(axis=1) / 2).min() for y in (-1, 1)
        }
        yield opt[-1] - opt[1]


def relaxation(s, k, copies=2):
    return playout(s, lambda t: s.points((len(s.x) - 1 - t) * k), copies)


def hinted(s, samples=None):
    def future(t):
        rest = s.hints[t + 1 :]
        if samples:
            rest = np.take_along_axis(rest, s.rng.integers(rest.shape[1], size=(len(rest), samples)), axis=1)
        return rest.ravel()

    return playout(s, future)


def hedge_over(s, advice):
    """Hedge on experts whose predictions are `advice` [N, T]."""
    rate, losses = math.sqrt(8 * math.log(len(advice)) / len(s.x)), np.zeros(len(advice))
    for t, y in enumerate(s.y):
        yield advice[s.pick(np.exp(-rate * losses)), t]
        losses += LOSSES[s.loss][0](advice[:, t], y)


def unknown_sigma(s, expert, sigmas):
    return hedge_over(s, np.array([list(expert(sigma)) for sigma in sigmas]))


def cover_hedge(s, mass, epsilon):
    cover = []
    for row in s.table:
        if all(np.abs(row - kept) @ mass > epsilon + 1e-12 for kept in cover):
            cover.append(row)
    return hedge_over(s, np.array(cover)[:, s.x])


def gaussian_ftpl(s, n, eta):
    for t, x in enumerate(s.x):
        process = eta / math.sqrt(n) * s.table[:, s.points(n)] @ s.rng.normal(size=n)
        yield s.table[np.argmin(-s.table[:, s.x[:t]] @ s.y[:t] + process), x]


def parameter_free_ftpl(s):
    for t, x in enumerate(s.x):
        yield s.table[np.argmin((s.table[:, s.x[:t]] * (s.rng.normal(size=t) - s.y[:t])).sum(axis=1)), x]


def _leader_with_costs(s, t, points, if_positive, if_negative):
    """The prediction of the leader that also pays, at each of `points`, a cost for the label that it gives there."""
    costs = np.where(s.table[:, points] > 0, if_positive, if_negative).sum(axis=1)
    return s.table[np.argmin(s.past(t) + costs), s.x[t]]


def kakade_kalai(s):
    points, reach = np.unique(s.hints), math.floor(len(s.x) ** 0.25)
    weights = s.rng.integers(-reach, reach + 1, size=len(points))
    made_up = s.losses(points.repeat(abs(weights)), np.sign(weights).repeat(abs(weights)))
    for t, x in enumerate(s.x):
        yield s.table[np.argmin(s.past(t) + made_up), x]


def context_ftpl(s, announced, epsilon=None):
    points = np.unique(s.hints) if announced else np.arange(s.table.shape[1])
    epsilon = epsilon or math.sqrt(10 * math.sqrt(len(points)) * math.log(len(s.table)) / len(s.x))
    for t in range(len(s.x)):
        yield _leader_with_costs(s, t, points, *s.rng.laplace(scale=1 / epsilon, size=(2, len(points))))


def kalai_vempala(s):
    points = np.arange(s.table.shape[1])
    for t in range(len(s.x)):
        yield _leader_with_costs(s, t, points, s.rng.uniform(0, math.sqrt(len(s.x) / len(points)), len(points)), 0)


def adahedge(s):
    def mix(rate, losses):
        weights = (losses == losses.min()) * 1.0 if rate == math.inf else np.exp(-rate * (losses - losses.min()))
        return weights / weights.sum(), losses.min() - math.log(weights.mean()) / rate

    gap = 0.0
    for t, x in enumerate(s.x):
        rate = math.log(len(s.table)) / gap if gap else math.inf
        weights, before = mix(rate, s.past(t))
        yield s.table[s.pick(weights), x]
        gap += max(0, weights @ (s.past(t + 1) - s.past(t)) - (mix(rate, s.past(t + 1))[1] - before))
