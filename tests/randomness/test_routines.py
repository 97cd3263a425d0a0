"""The CPU's vector routines give the draws of the plain definitions, also where float32 cannot tell."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from scipy import special, stats

from simtorch.errors import UnsuitedError
from simtorch.kernels.counters import TILE
from simtorch.kernels.jit import lean_kernel
from simtorch.kernels.normals import WORK, normals
from simtorch.randomness.binomial import _invert, binomial, halvings, multinomial, sum_of_signs
from simtorch.randomness.binomial.methods import CHANCE, COUNT, DRAWN, TILE_SIZE, U, V, invert, judge, propose
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Trials

SHAPES = [(3, None), (3, 1), (3, 1500), (range(2, 700), None), (range(2, 45), 13), (range(2, 2), 3), (3, 0)]


def streams(trials):
    return (Trials(7, torch.arange(trials), accelerated).stream("test") for accelerated in (True, False))


@pytest.mark.parametrize(("rounds", "positions"), SHAPES)
def test_the_simple_draws_are_those_of_the_definition(rounds, positions):
    fast, plain = streams(5)
    calls = [("integers",), ("uniform",), *(("coins", chance) for chance in (0, 1e-3, 0.5, 1))]
    calls += [("below", limit) for limit in (1, 7, 1024, 2**62 + 1, 2**63 - 1, -5, torch.tensor([1000]))]
    for name, *arguments in calls:
        ours, theirs = (getattr(each, name)(*arguments, rounds, positions) for each in (fast, plain))
        torch.testing.assert_close(ours, theirs, rtol=0, atol=0)
    torch.testing.assert_close(fast.normal(rounds, positions), plain.normal(rounds, positions), rtol=3e-15, atol=0)


@pytest.mark.parametrize("shape", [(), (4, 1), (4, 6), (6,), (1, 6), (2, 1, 1)])
@pytest.mark.parametrize("least", [1, -100])
def test_limits_broadcast_as_in_the_definition(shape, least):
    limit = least + 3 * torch.arange(math.prod(shape)).reshape(shape)
    assert torch.equal(*(each.below(limit, range(1, 7)) for each in streams(4)))


@pytest.mark.parametrize("name", ["uniform", "normal"])
def test_real_draws_are_refused_without_float64(name):
    with pytest.raises(UnsuitedError, match="float64"):
        getattr(Stream(torch.zeros(1, 2, dtype=torch.int64), "cpu", float64=False), name)(1)


@lean_kernel
def _quantiles(work, out):
    normals(work, len(out), out, np.int64(0))


def test_the_normal_quantile_is_right_to_rounding_out_to_the_least_uniform_number():
    low = np.concatenate([np.geomspace(2.0**-53, 0.49, 400), 0.075 + np.arange(-50, 50) * 2.0**-52])
    u, out = np.concatenate([low, 1 - low]), np.empty(1000)
    WORK.array[:1000] = u
    _quantiles(WORK.array, out)
    np.testing.assert_allclose(out, special.ndtri(u), rtol=3e-15)


def mixed_laws(generator, shape, most):
    """Return counts and chances of every size, with certain draws among them."""
    n, chance = np.floor(most ** generator.random(shape)), 0.5 * generator.random(shape) ** 3
    chance = np.where(generator.random(shape) < 0.5, chance, 1 - chance)
    n[:, ::17], chance[:, ::19], chance[:, ::23] = 0, 0, 1
    return torch.from_numpy(n), torch.from_numpy(chance)


@pytest.mark.parametrize("most", [3, 100, 1e4, 1e13])
@pytest.mark.parametrize("own_chances", [True, False])
def test_binomials_of_mixed_laws_are_those_of_the_definition(most, own_chances):
    n, chance = mixed_laws(np.random.default_rng(0), (7, 601), most)
    assert torch.equal(*(binomial(each, 2, n, chance if own_chances else chance[:1], 5) for each in streams(7)))
    assert torch.equal(*(sum_of_signs(each, 2, n[:, :99]) for each in streams(7)))


@pytest.mark.parametrize("total", [0, 40, 9000, 1e10])
def test_a_multinomial_over_several_tiles_is_that_of_the_definition(total):
    chances = halvings(torch.from_numpy(np.random.default_rng(0).random((3, 1100))))
    totals = torch.full((3, 1), total, dtype=torch.float64)
    assert torch.equal(*(multinomial(each, 2, totals, chances, 1100) for each in streams(3)))


def test_threads_do_not_share_their_tiles():
    (fast, _), (n, chance) = streams(40), mixed_laws(np.random.default_rng(0), (40, 2000), 1e4)

    def draw(t):
        return binomial(fast, t, n, chance) + fast.normal(t, 2000)

    with ThreadPoolExecutor(4) as pool:
        assert all(map(torch.equal, pool.map(draw, range(16)), map(draw, range(16))))


@lean_kernel
def _decide(tile, marks, size, large):
    if large:
        propose(tile, np.int64(0), size)
        judge(tile, marks, np.int64(0), size)
    else:
        invert(tile, np.int64(0), size)


def decided(large, n, q, u, v=0.0):
    """Return the draws that given uniform numbers make, and whether they are accepted."""
    tile, marks = np.zeros(TILE_SIZE), np.full(TILE // 8, 255, np.uint8)
    for row, values in ((COUNT, n), (CHANCE, q), (U, u), (V, v)):
        tile[row : row + TILE] = values
    _decide(tile, marks, TILE, large)
    return tile[DRAWN : DRAWN + TILE], np.unpackbits(marks, bitorder="little") == 0


@pytest.mark.parametrize("most", [20, 1e3, 1e12])
def test_inversion_is_exact_right_beside_each_step_of_the_cdf(most):
    generator = np.random.default_rng(0)
    for distance in np.geomspace(1e-9, 1e-4, 11):
        n = np.ceil(most ** generator.random(TILE))
        q = np.minimum(0.5, 10 * generator.random(TILE) / n)
        step = stats.binom.cdf(generator.binomial(n.astype(np.int64), q), n, q)
        u = np.clip(step + distance * generator.choice([-1, 1], TILE), 1e-12, 1 - 1e-12)
        np.testing.assert_array_equal(decided(False, n, q, u)[0], _invert(*map(torch.from_numpy, (n, q, u))))


@pytest.mark.parametrize("most", [1.5, 30, 1e6])
def test_rejection_is_exact_right_beside_the_height_of_each_proposal(most):
    generator = np.random.default_rng(0)
    for distance in np.geomspace(1e-6, 0.1, 11):
        q = 0.5 * 1e-4 ** (generator.random(TILE) * generator.choice([0, 0.1, 1], TILE))
        n, u = np.ceil(10 * most ** generator.random(TILE) / q), generator.beta(0.7, 0.7, TILE).clip(1e-9, 1 - 1e-9)
        k, spread = decided(True, n, q, u)[0], np.sqrt(n * q * (1 - q))
        b = 1.15 + 2.53 * spread
        hat = (2.83 + 5.1 / b) * spread / ((-0.0873 + 0.0248 * b + 0.01 * q) / (0.5 - abs(u - 0.5)) ** 2 + b)
        highest = stats.binom.pmf(k, n, q) / stats.binom.pmf(np.floor((n + 1) * q), n, q) / hat
        v = np.clip(highest * (1 + distance * generator.choice([-1, 1], TILE)), 2.0**-53, 1)
        np.testing.assert_array_equal(decided(True, n, q, u, v)[1], v <= highest)
