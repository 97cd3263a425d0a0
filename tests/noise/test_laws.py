"""The named laws: against SciPy's, and the kernels against the definitions."""

import itertools
import threading
import time

import numpy as np
import pytest
import torch
from scipy import stats
from support.tolerance import follows

from simtorch import SimtorchError, adversaries, hypotheses, learners, simulate
from simtorch.game.seating import make_match
from simtorch.learners import FiniteNoise, LaplaceNoise, NormalNoise, PoissonNoise, UniformNoise
from simtorch.noise.scaled import UNIT
from simtorch.randomness.laws import BITS
from simtorch.randomness.trials import Trials
from simtorch.settings import Settings

LINE, UNEVEN = hypotheses.Thresholds(300), hypotheses.Blocks(11, 3, active=0.7)  # Cells of 3, 3, 2 and 3 points.
RNG = np.random.default_rng(0)
SIGNS = hypotheses.Table(RNG.choice([-1, 1], (12, 20))[:, RNG.integers(20, size=37)])
REALS = hypotheses.Table(RNG.integers(-10, 11, (12, 20)) / 10)
STANDARD = {NormalNoise: stats.norm(), LaplaceNoise: stats.laplace(), UniformNoise: stats.uniform(-1, 2)}


class Leader(learners.PerturbedLeader):
    def __init__(self, noise):
        self.noise = noise

    def noise_for(self, game):
        return self.noise


def batch_of(kind, trials, accelerated=True, measure=None):
    match = make_match(kind, learners.FTL(), adversaries.IID(), "zero_one", measure, Settings(horizon=9))
    return match.adversary_batch(Trials(0, torch.arange(trials), accelerated))


def draws(noise, kind=LINE, t=1, trials=400, measure=None):
    """Return the routine's draws, whose first rows must be the definition's."""
    found = noise.draw(batch_of(kind, trials, True, measure), t)
    assert found.dtype == torch.float64 and found.shape == (trials, kind.cells)
    assert torch.equal(found[:40], noise.draw(batch_of(kind, 40, False, measure), t))
    return found.numpy()


def fits(sample, law):
    return follows(sample, law.cdf, law.ppf([1e-4, 1e-3, 0.01, *np.arange(1, 10) / 10, 0.99, 0.999, 0.9999]))


@pytest.mark.parametrize("kind", STANDARD)
@pytest.mark.parametrize("scale", [1e-9, 3.0, 1e12])
def test_a_real_law_is_followed_at_any_scale(kind, scale):
    found = draws(kind(lambda t: scale * t), t=7) / (7 * scale)
    assert fits(found, STANDARD[kind])
    assert not fits(found * 1.1, STANDARD[kind])


@pytest.mark.parametrize("kind", STANDARD)
@pytest.mark.parametrize("scale", [1.0, 1.37, 1.999])
def test_the_distribution_function_is_as_close_as_stated(kind, scale):
    """The exact law of a weight, from the table that the sampler inverts."""
    noise, game = kind(scale), batch_of(LINE, 1).game
    gain, step = noise.rounding(game, np.array([scale]))
    quantiles = noise.values_for(game).array
    weight, cdf = np.rint(quantiles * gain) * step / scale, noise.laws_for(game).cdf.array / 2**BITS
    truth = STANDARD[kind].cdf(weight)
    assert max(np.abs(cdf - truth).max(), np.abs(cdf[:-1] - truth[1:]).max()) <= 2**-16
    assert weight[-1] == -weight[0] and (weight[-1] <= 1 if kind is UniformNoise else truth[0] < 2**-47)
    far = (cdf > 1e-12) & (cdf < 1e-4) & (kind is not UniformNoise)
    np.testing.assert_allclose(STANDARD[kind].cdf(quantiles * UNIT)[far], cdf[far], rtol=0.01)


@pytest.mark.parametrize(("kind", "rate"), [(LINE, 0.01), (LINE, 20), (LINE, 1e6), (UNEVEN, 0.5), (UNEVEN, 3e3)])
@pytest.mark.parametrize("varies", [False, True])
def test_poisson_noise_is_a_net_label(kind, rate, varies):
    n = 2 * rate * kind.domain_size / kind.cell_sizes()[0]
    noise = PoissonNoise((lambda t: n * t / 5) if varies else n)
    found = draws(noise, kind, t=5, trials=100_000 // kind.cells)[:, : kind.cells if kind is LINE else 2]
    edges = np.rint(np.arange(-3, 3.1, 0.5) * (2 * rate) ** 0.5)
    assert follows(found, stats.skellam(rate, rate).cdf, edges)
    assert not follows(found, stats.skellam(1.3 * rate, 1.3 * rate).cdf, edges)


@pytest.mark.parametrize("n", [40, lambda t: 40])
def test_poisson_noise_follows_the_measure(n):
    weights = np.arange(300) % 3
    found = draws(PoissonNoise(n), trials=2000, measure=weights)
    assert not found[:, ::3].any()
    for weight in (1, 2):
        rate = 40 * weight / 300 / 2
        assert follows(found[:, weight::3], stats.skellam(rate, rate).cdf, np.arange(-2, 2))


def test_a_fixed_n_plays_as_ftpl():
    ours, theirs = (
        simulate(LINE, learner, adversaries.IID(0.2), horizon=20, trials=8).regret
        for learner in (Leader(PoissonNoise(500)), learners.FTPL(n=500))
    )
    assert (ours == theirs).all()


def test_a_cell_gets_the_sum_of_its_points():
    def of(noise, cell):
        return draws(noise, UNEVEN, trials=20_000)[:, cell]

    assert fits(of(NormalNoise(2, per="point"), 0), stats.norm(0, 2 * 3**0.5))
    assert fits(of(UniformNoise(2, per="point"), 2), stats.triang(0.5, -4, 8))
    assert not fits(of(UniformNoise(2 * 2**0.5), 2), stats.triang(0.5, -4, 8))
    coins = FiniteNoise([0, 1], [3, 1], per="point")
    assert follows(of(coins, 3), stats.binom(3, 1 / 4).cdf, np.arange(3))
    least, chances = coins.chances(batch_of(UNEVEN, 1).game, 1)[3]
    assert least == 0 and chances == pytest.approx(stats.binom(3, 1 / 4).pmf(np.arange(4)))


def test_a_huge_cell_is_summed_in_one_draw_or_refused():
    huge = hypotheses.Blocks(2**40, 4)
    assert fits(draws(NormalNoise(1, per="point"), huge, trials=5000), stats.norm(0, 2**19))
    with pytest.raises(SimtorchError, match="point by point"):
        simulate(huge, Leader(LaplaceNoise(1, per="point")), adversaries.IID(), horizon=2)


def test_a_noise_that_is_not_fresh_changes_only_by_its_scale():
    once, fresh = (LaplaceNoise(lambda t: 2.0**t, fresh=fresh) for fresh in (False, True))
    assert (draws(once, t=3) == 4 * draws(once, t=1)).all()
    assert abs(np.corrcoef(draws(fresh, t=3).ravel(), draws(fresh, t=1).ravel())[0, 1]) < 4 / (400 * 300) ** 0.5
    for noise in (FiniteNoise([-1, 1], fresh=False), PoissonNoise(lambda t: 900, fresh=False)):
        assert (draws(noise, t=3) == draws(noise, t=8)).all()


NOISES = {
    "normal": lambda **keys: NormalNoise(lambda t: (t - 1) ** 0.5, **keys),
    "laplace": lambda **keys: LaplaceNoise(0.3, **keys),
    "poisson": lambda **keys: PoissonNoise(lambda t: 10.0 ** (t % 8), **keys),  # It draws in both ways.
    "tenths": lambda **keys: FiniteNoise([-0.1, 0.1], **keys),
    "integers": lambda **keys: FiniteNoise([-70, 0, 90], **keys),
}
CLASSES = {"thresholds": LINE, "blocks": UNEVEN, "table": SIGNS, "real table": REALS}
CLASSES |= {"intervals": hypotheses.Intervals(9, 2), "stumps": hypotheses.Stumps(RNG.integers(3, size=(9, 2)))}
KEYS = [{}, {"per": "point"}, {"fresh": False}, {"fresh": False, "per": "point"}]
PAIRINGS = [
    pytest.param(kind, name, keys, id=f"{where} {name} {keys}", marks=[] if is_quick else pytest.mark.slow)
    for (where, kind), name, keys in itertools.product(CLASSES.items(), NOISES, KEYS)
    for is_quick in [kind is LINE and not keys and name != "integers"]
]


@pytest.mark.parametrize(("kind", "name", "keys"), PAIRINGS)
def test_the_kernel_plays_as_the_definition(kind, name, keys):
    game = kind, Leader(NOISES[name](**keys)), adversaries.IID(0.3)
    kernel, plain = (simulate(*game, horizon=9, trials=20, backend=backend) for backend in ("auto", "torch"))
    assert kernel.summary["engine"]["kernel"]
    assert (kernel.regret == plain.regret).all()


@pytest.mark.parametrize("kind", [SIGNS, REALS, LINE])
def test_sums_of_real_values_are_exact_in_any_order(kind):
    found = draws(FiniteNoise([-0.1, 0.1, 1 / 3]), kind)
    assert (found.cumsum(axis=1)[:, -1] == found[:, ::-1].cumsum(axis=1)[:, -1]).all()
    np.testing.assert_allclose(np.unique(found), [-0.1, 0.1, 1 / 3], atol=1e-7)


def test_only_values_that_were_rounded_count_as_a_correction():
    game = batch_of(SIGNS, 1).game
    assert Leader(FiniteNoise([-0.1, 0.1])).corrections(game)
    assert not any(Leader(FiniteNoise(values)).corrections(game) for values in ([-1, 2], [0.25, -1e9]))


def test_a_draw_in_ones_own_choose_is_the_leaders():
    class Own(learners.ProperLearner):
        def choose(self, batch, state, t):
            return batch.oracle(state["history"], LaplaceNoise(t**0.5).draw(batch, t)).hypothesis

    own, named = (
        simulate(LINE, learner, adversaries.IID(0.2), horizon=20, trials=8).regret
        for learner in (Own(), Leader(LaplaceNoise(lambda t: t**0.5)))
    )
    assert (own == named).all()


@pytest.mark.parametrize("backend", ["auto", "torch"])
def test_threads_never_run_a_scale_at_once(backend):
    inside = threading.Lock()

    def scale(t):
        assert inside.acquire(blocking=False)
        time.sleep(0.001)
        inside.release()
        return t

    sizes = {"horizon": 9, "trials": 64, "batch_size": 32, "threads": 2}
    assert simulate(LINE, Leader(NormalNoise(scale)), adversaries.IID(), backend=backend, **sizes).regret.any()


@pytest.mark.parametrize("backend", ["auto", "torch"])
@pytest.mark.parametrize(
    ("scale", "words"),
    [
        (lambda t: 2.5 - t, "scale gave -0.5 in round 3"),
        (lambda t: float("nan"), "gave nan in round 1"),
        (lambda t: None, "gave None in round 1"),
        (lambda t: torch.ones(2), "gave a tensor"),
        (lambda t: 1 / (t - 4) ** 2, r"failed in round 4, at .*test_laws.py:\d+: ZeroDivisionError"),
    ],
)
def test_a_bad_scale_is_named_with_its_round(scale, words, backend):
    with pytest.raises(SimtorchError, match=words):
        simulate(LINE, Leader(NormalNoise(scale)), adversaries.IID(), horizon=5, trials=2, backend=backend)


@pytest.mark.parametrize("keys", [{"scale": -1}, {"scale": "wide"}, {"per": "points"}, {"fresh": 0}, {"stream": 1}])
def test_a_bad_setting_is_named(keys):
    with pytest.raises(SimtorchError, match=f"UniformNoise's {next(iter(keys))}"):
        UniformNoise(**{"scale": 1, **keys})


@pytest.mark.parametrize("rate", [1e-3, 0.7, 9.99, 10, 37.5, 5e3, 1e11])
def test_a_stream_draws_poisson_counts(rate):
    found = batch_of(LINE, 100).stream("counts").poisson(rate, range(1, 3), 500)
    assert torch.equal(found[:3, 1], batch_of(LINE, 3, False).stream("counts").poisson(rate, 2, 500))
    edges = np.floor(rate + np.arange(-3.5, 4, 0.5) * rate**0.5)
    assert follows(found.numpy(), stats.poisson(rate).cdf, edges)
    assert not follows(found.numpy(), stats.poisson(rate + 0.05 * rate**0.5).cdf, edges)


def test_poisson_rates_broadcast_or_are_refused():
    stream = batch_of(LINE, 3).stream("counts")
    assert (stream.poisson(torch.tensor([0, 1e4, 0]), 1) > 0).tolist() == [False, True, False]
    assert (stream.poisson(torch.tensor([0, 1e4]), 1, 2) > 0).tolist() == [[False, True]] * 3
    for rate in (-1, float("nan"), torch.ones(3, 5), 1e12, "many"):
        with pytest.raises(SimtorchError, match="`poisson`"):
            stream.poisson(rate, 1, 2)


def test_the_generators_words_are_the_same_with_routines():
    fast, plain = (batch_of(LINE, 3, routines).stream("bits").words(range(2), range(5)) for routines in (True, False))
    assert torch.equal(torch.stack(fast), torch.stack(plain))


@pytest.mark.slow
def test_a_large_table_sums_a_grid_of_weights_as_torch_does():
    """Its routine turns such weights into integers, and leaves others as they are."""
    table = hypotheses.Table(np.random.default_rng(1).choice([-1, 1], (300, 40)), dim=8)
    batch, plain = batch_of(table, 37), batch_of(table, 37, accelerated=False)
    on_grid = [LaplaceNoise(scale).draw(batch, 1) for scale in (0, 1e-9, 3, 1e12)]
    for weights in (*on_grid, on_grid[2] + 2.0**-35):
        found, expected = (each.oracle(each.oracle.history(), weights) for each in (batch, plain))
        assert torch.equal(found.hypothesis, expected.hypothesis) and torch.equal(found.value, expected.value)
