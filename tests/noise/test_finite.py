"""A user's finite law, drawn by the table sampler."""

import numpy as np
import pytest
import torch
from support.tolerance import follows

from simtorch import SimtorchError, adversaries, hypotheses, learners
from simtorch.game.seating import make_match
from simtorch.randomness.trials import Trials
from simtorch.settings import Settings


def draws(noise, accelerated):
    match = make_match(hypotheses.Thresholds(99), learners.FTL(), adversaries.IID(), "zero_one", None, Settings())
    return noise.draw(match.adversary_batch(Trials(0, torch.arange(200), accelerated)), 1).numpy()


@pytest.mark.parametrize("values", [[5, -128, 0], [300, -2, 7], [0.5, -1e9, 0.25]])
def test_it_follows_its_law(values):
    noise = learners.FiniteNoise(values, [1, 2, 5])
    found = draws(noise, True)
    assert (found == draws(noise, False)).all() and set(found.ravel().tolist()) == set(values)
    rank = np.searchsorted(sorted(values), found.ravel())
    assert follows(rank, lambda k: np.array([2, 7])[k] / 8, np.arange(2))
    assert not follows(rank, lambda k: np.array([2, 6.8])[k] / 8, np.arange(2))


@pytest.mark.parametrize("law", [([1, 2], [1]), ([1], [0]), ([np.nan],), ([1, 2], [1, -1]), ([],)])
def test_a_bad_law_is_refused(law):
    with pytest.raises(SimtorchError):
        learners.FiniteNoise(*law)
