"""Worst cases from whole game trees and linear programs. Nothing here shares code or a reduction with the solver."""

import functools
import itertools

import numpy as np
from scipy import optimize, stats

from simtorch.learners import PerturbedLeader


class Perturbed(PerturbedLeader):
    """A user's learner that only names its noise."""

    def __init__(self, noise):
        self.noise = noise

    def noise_for(self, game):
        return self.noise


def best_smooth_mean(gains, masses, sigma):
    """Return the largest mean of `gains` [X] under a σ-smooth distribution."""
    bounds = [(0, mass / sigma * (1 + 1e-13)) for mass in masses]
    return -optimize.linprog(-np.array(gains), A_eq=np.ones((1, len(gains))), b_eq=[1], bounds=bounds).fun


def tree_value(table, masses, sigma, horizon, mean_prediction=None, by_round=False):
    """Return the worst expected regret of a learner, given as its mean predictions [X] from the net labels [X].

    With no learner, return the minimax value. Histories are merged only where they hold the same examples.
    With `by_round`, there is a learner for each round.
    """

    @functools.cache
    def value(history):
        if len(history) == horizon:
            return -min(sum(row[x] != y for x, y in history) for row in table)
        net = np.zeros(len(masses), dtype=int)
        for x, y in history:
            net[x] += y
        now = mean_prediction[len(history)] if by_round else mean_prediction
        means, gains = now and now(net), []
        for x in range(len(masses)):
            later = {y: value(tuple(sorted((*history, (x, y))))) for y in (-1, 1)}
            candidates = [-1, 1, np.clip(later[1] - later[-1], -1, 1)] if means is None else [means[x]]
            gains.append(min(max((1 - mean * y) / 2 + later[y] for y in later) for mean in candidates))
        return best_smooth_mean(gains, masses, sigma)

    return value(())


def leader(table):
    return lambda net: table[np.argmax(table @ net)]


def hedge(table, rate):
    def mean(net):
        weights = np.exp(rate * (table @ net - (table @ net).max()) / 2)
        return weights @ table / weights.sum()

    return mean


def perturbed_leader(table, masses, n, reach=11):
    """Sum over every noise of at most `reach` on each point."""
    noise = np.array(list(itertools.product(range(-reach, reach + 1), repeat=len(masses))))
    laws = [stats.skellam.pmf(k, n * m / 2, n * m / 2) if m else k == 0 for k, m in zip(noise.T, masses, strict=True)]
    chance, scores = np.prod(laws, axis=0), noise @ table.T
    assert abs(chance.sum() - 1) < 1e-8
    return lambda net: np.bincount(np.argmax(scores + table @ net, axis=1), chance, len(table)) @ table


def leader_with_draws(table, values, weights):
    """Sum over every way to give each column of `table` one of `values`."""
    picks = np.array(list(itertools.product(range(len(values)), repeat=table.shape[1])))
    chance, scores = (np.array(weights) / sum(weights))[picks].prod(axis=1), np.array(values)[picks] @ table.T
    return lambda net: np.bincount(np.argmax(scores + table @ net, axis=1), chance, len(table)) @ table
