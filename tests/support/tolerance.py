"""Tolerances for statistical tests, in standard errors."""

import numpy as np
from scipy import stats

LIMIT = 4


def stderr(values):
    return np.std(values, ddof=1) / np.sqrt(len(values))


def agrees(values, exact):
    """Is the mean of independent `values` within four standard errors of `exact`, which has six decimals?"""
    return abs(np.mean(values) - exact) <= LIMIT * stderr(values) + 1e-6


def alike(first, second):
    """Are the means of two independent samples within four standard errors?"""
    return abs(np.mean(first) - np.mean(second)) <= LIMIT * np.hypot(stderr(first), stderr(second)) + 1e-9


def follows(draws, cdf, edges):
    """Do integer `draws` fill the bins (-inf, e0], (e0, e1], ... as `cdf` says, at four sigma over all bins?"""
    edges = np.unique(edges)
    chances = np.diff([0, *cdf(edges), 1]).clip(0)
    counts = np.bincount(np.searchsorted(edges, np.ravel(draws)), minlength=len(chances))
    total = counts.sum()
    tail = np.minimum(stats.binom.cdf(counts, total, chances), stats.binom.sf(counts - 1, total, chances))
    return tail.min() > stats.norm.sf(LIMIT) / len(chances)
