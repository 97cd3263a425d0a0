"""The CPU's kernels with numba's bounds checks. .ci/run runs this file with NUMBA_BOUNDSCHECK=1.

numba checks each index into an array. It does not see the loads and stores of whole vectors.
"""

import numpy as np
import pytest
import torch
from support.gpu_games import GAMES
from support.pairings import each_part_once, matches

from simtorch.game.join import find_kernel
from simtorch.game.loop import Loop
from simtorch.kernels.jit import lean_kernel
from simtorch.randomness.trials import Trials

CLASSES_ONCE = [names for names in each_part_once() if names[1] in ("ftpl", "hedge") and names[2] == "iid"]


def regret(match, accelerated):
    trials = Trials(match.seed, torch.arange(19), accelerated)  # More than a vector's lanes, and no multiple of them.
    kernel = find_kernel(match, trials.device, trials.target)
    loop = Loop(match, trials, None if isinstance(kernel, str) else kernel)
    rounds = range(1, match.game.horizon + 1)
    for stretch in (rounds[:1], rounds[1:]):
        loop.play(stretch)
    loop.faults.raise_first()
    return loop.referee.outcomes()["regret"]


def assert_within_bounds(match):
    np.testing.assert_allclose(regret(match, True), regret(match, False), rtol=0, atol=1e-9)


def test_the_checks_are_on():
    @lean_kernel
    def past_the_end(array):
        return array[len(array)]

    with pytest.raises(IndexError):
        past_the_end(np.zeros(4)[:3])


@pytest.mark.parametrize("name", GAMES)
def test_each_rule_and_noise_stays_within_bounds(name):
    assert_within_bounds(GAMES[name]())


@pytest.mark.parametrize("names", CLASSES_ONCE, ids=" ".join)
def test_each_class_stays_within_bounds(names):
    ((_, match),) = matches([names], horizon=5, vary=False)
    assert_within_bounds(match)
