"""The generator and the samplers, against published vectors and scipy's distributions."""

import numpy as np
import pytest
import torch
from scipy import special, stats
from support.tolerance import agrees, follows

from simtorch.randomness.binomial import binomial, halvings, multinomial, sum_of_signs
from simtorch.randomness.laws import BITS, Laws, poisson, skellam
from simtorch.randomness.stream import Stream, threefry
from simtorch.randomness.trials import Trials

RATES = [1e-4, 1e-2, 0.5, 16, 300, 1e4, 1e6, 1e9]
SPREADS = np.array([-4.5, -4, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 4, 4.5])


def stream(trials, compiled=True, name="test"):
    return Trials(7, torch.arange(trials), compiled).stream(name)


def one_law(law, cells=1):
    return Laws([law], np.zeros(1), cells)


def skellam_masses(rate):
    """The support and masses, from Bessel functions; past their range, from the characteristic function."""
    reach = int(12 * np.sqrt(2 * rate)) + 40
    k = np.arange(-reach, reach + 1)
    if rate < 1e8:
        return k, special.ive(np.abs(k), 2 * rate)
    angles = 2 * np.pi * np.fft.fftfreq(2**21)
    return k, np.fft.ifft(np.exp(-4 * rate * np.sin(angles / 2) ** 2)).real[k]


def tabulated(laws, support):
    masses = np.zeros(len(support))
    start = laws.low.array[0] - support[0]
    masses[start : start + len(laws.cdf.array)] = np.diff(laws.cdf.array, prepend=0) / 2.0**BITS
    return masses


@pytest.mark.parametrize(
    ("key", "counter", "expected"),
    [  # Random123's known answers for threefry2x32 with 20 rounds.
        ((0, 0), (0, 0), (0x6B200159, 0x99BA4EFE)),
        ((0xFFFFFFFF, 0xFFFFFFFF), (0xFFFFFFFF, 0xFFFFFFFF), (0x1CB996FC, 0xBB002BE7)),
        ((0x13198A2E, 0x03707344), (0x243F6A88, 0x85A308D3), (0xC4923A9C, 0x483DF7A0)),
    ],
)
def test_threefry_gives_the_published_answers(key, counter, expected):
    assert tuple(map(int, threefry(*map(torch.tensor, (*key, *counter))))) == expected
    out = Stream(torch.tensor([key]), "cpu").integers(counter[0], range(counter[1], counter[1] + 1))
    assert out.item() == (expected[0] >> 1) << 32 | expected[1]


def test_a_draw_depends_on_its_stream_trial_round_and_position_alone():
    block = stream(5).integers(range(3, 10), 4)
    assert torch.equal(block, stream(5, compiled=False).integers(range(3, 10), 4))
    assert torch.equal(block[:2, 2, 1:3], stream(2).integers(5, range(1, 3)))
    assert torch.cat([block, stream(5, name="other").integers(range(3, 10), 4)]).unique().numel() == 2 * block.numel()


@pytest.mark.parametrize("rate", RATES)
def test_the_skellam_table_is_the_law_in_total_variation_and_in_the_tails(rate):
    support, exact = skellam_masses(rate)
    masses = tabulated(one_law(skellam(np.array([rate]))[0]), support)
    assert np.abs(masses - exact).sum() / 2 < 1e-8
    for ours, theirs in ((masses, exact), (masses[::-1], exact[::-1])):
        tail = np.cumsum(theirs)
        np.testing.assert_allclose(np.cumsum(ours)[tail > 1e-10], tail[tail > 1e-10], rtol=1e-3, atol=1e-12)


@pytest.mark.parametrize("rate", RATES)
def test_the_poisson_table_is_the_law(rate):
    laws = one_law(poisson(rate))
    support = laws.low.array[0] + np.arange(len(laws.cdf.array))
    at = slice(None, None, 1 + len(support) // 500)
    # scipy's own CDF is good to about 1e-6 at a rate of 1e9.
    np.testing.assert_allclose(
        laws.cdf.array[at] / 2.0**BITS, stats.poisson.cdf(support[at], rate), atol=1e-10 + rate * 3e-15
    )


@pytest.mark.parametrize("rate", RATES)
def test_skellam_draws_follow_the_law_and_not_a_near_one(rate):
    support, exact = skellam_masses(rate)
    edges = np.append(np.floor(SPREADS * np.sqrt(2 * rate)), [-2, -1, 0, 1]).astype(int)

    def fits(drawn_rate):
        draws = one_law(skellam(np.array([drawn_rate]))[0], 1001).draw(stream(3000), 1).numpy()
        return follows(draws, lambda k: np.cumsum(exact)[k - support[0]], edges)

    assert fits(rate)
    assert not fits(rate * (1.1 if rate > 1e-3 else 2))


@pytest.mark.parametrize("laws", [1, 3, 100])
@pytest.mark.parametrize("scale", [1e-3, 16, 500, 1e6])
def test_the_table_kernel_gives_the_bits_of_the_definition(laws, scale):
    cells = 333
    sampler = Laws(skellam(scale * np.linspace(1, 0, laws, endpoint=laws > 3)), np.arange(cells) % laws, cells)
    assert torch.equal(sampler.draw(stream(200), 9), sampler.draw(stream(200, compiled=False), 9))


def test_draws_are_uncorrelated_across_cells_rounds_and_trials():
    laws = one_law(skellam(np.array([16.0]))[0], 64)
    draws = torch.stack([laws.draw(stream(400), t) for t in range(1, 41)]).double()
    for axis in range(3):
        for lag in (1, 2, 4):
            assert agrees((draws * draws.roll(lag, axis)).flatten().numpy(), 0)


@pytest.mark.parametrize(
    ("n", "p"),
    [
        (1, 0.5),
        (19, 0.5),
        (20, 0.5),
        (21, 0.5),
        (100, 0.1),
        (77, 0.9),
        (3000, 0.3),
        (1e9, 3e-9),
        (1e9, 0.5),
        (1e13, 0.25),
    ],
)
def test_binomial_draws_follow_the_law(n, p):
    def draw(source, chance):
        counts = torch.full((len(source.keys), 500), float(n), dtype=torch.float64)
        return binomial(source, 3, counts, torch.full_like(counts[:1], chance))

    spread = np.sqrt(n * p * (1 - p))
    edges, law = np.floor(n * p + SPREADS * spread), stats.binom(int(n), p)
    draws = draw(stream(4000), p)
    assert follows(draws.numpy(), law.cdf, edges)
    assert not follows(draw(stream(4000), p + 0.02 * spread / n).numpy(), law.cdf, edges)
    assert torch.equal(draws[:12], draw(stream(12, compiled=False), p))


def test_a_multinomial_has_its_exact_total_and_its_marginals():
    mass, total = torch.tensor([[0.5, 0.0, 0.05, 0.3, 0.15]], dtype=torch.float64), 10**10 + 7
    counts = multinomial(stream(50_000), 1, torch.full((50_000, 1), total).double(), halvings(mass), 5)
    assert (counts.sum(dim=1) == total).all()
    assert torch.equal(
        counts[:9], multinomial(stream(9, compiled=False), 1, counts[:9].sum(1, True), halvings(mass), 5)
    )
    assert (counts[:, 1] == 0).all()
    for cell in (0, 2, 3, 4):
        law = stats.binom(total, float(mass[0, cell]))
        assert follows(counts[:, cell].numpy(), law.cdf, np.floor(law.mean() + SPREADS * law.std()))
    signs = sum_of_signs(stream(50_000), 1, counts)
    assert ((signs - counts.long()) % 2 == 0).all()
    assert agrees((signs[:, 0] ** 2).numpy(), total / 2)
    assert agrees(signs[:, 0].numpy() * (counts[:, 0].numpy() - total / 2), 0)


def test_the_simple_draws_follow_their_laws():
    source = stream(1000)
    assert follows(source.below(7, 1, 300).numpy(), lambda k: (k + 1) / 7, np.arange(6))
    assert agrees(source.coins(0.3, 2, 300).flatten().numpy(), 0.3)
    assert follows(source.normal(3, 300).numpy(), stats.norm.cdf, SPREADS)
    weights = torch.tensor([1.0, 0.0, 3.0, 0.0], dtype=torch.float64).expand(100_000, -1)
    assert follows(
        stream(100_000).categorical(weights, 4).numpy(), lambda k: np.array([0.25, 0.25, 1])[k], np.arange(3)
    )
