"""Noise on demand: the search against the whole tree, and the tree against the laws that it stands for."""

import itertools
import math

import numpy as np
import pytest
import torch
from scipy import stats
from support.tolerance import LIMIT, agrees, alike, follows

from simtorch import check, simulate
from simtorch.adversaries import IID, Alternating, Bisection, Contrarian, Regression, Replay
from simtorch.game.seating import make_match
from simtorch.hypotheses import Thresholds
from simtorch.learners import FTPL, GaussianFTPL, NormalNoise, PerturbedLeader, PoissonNoise, Relaxation, UnknownSigma
from simtorch.noise.tree import tree_of
from simtorch.noise.tree.cpu import RISK, Line, overshoot
from simtorch.protocol.batch import Batch
from simtorch.randomness.trials import Trials
from simtorch.rules import on_demand
from simtorch.rules.leader import noise_of
from simtorch.rules.playout import Playout, signs_of
from simtorch.settings import Settings


class Own(PerturbedLeader):
    def __init__(self, noise):
        self._noise = noise

    def noise_for(self, game):
        return self._noise


LEARNERS = {
    "ftpl": FTPL(n=12),
    "gaussian": GaussianFTPL(n=6, eta=3),
    "relaxation": Relaxation(hints=1, copies=1),
    "normal": Own(NormalNoise(lambda t: 0.1 * t**0.5)),
    "poisson": Own(PoissonNoise(lambda t: 2 * t)),
}
LARGE = {
    "ftpl": FTPL(n=30_000),
    "stale": FTPL(n=300, fresh=False),
    "gaussian": GaussianFTPL(n=5000, eta=20),
    "relaxation": Relaxation(hints=10**7),
    "no noise": Own(NormalNoise(0)),
}
SLOW = pytest.mark.slow


def play(size, learner, adversary, **settings):
    return simulate(Thresholds(size), learner, adversary, **{"perturbation": "on_demand", "sigma": 0.25, **settings})


def seat(size, learner, trials, horizon=8, measure=None):
    """Return a batch of a game on demand, and the learner's tree."""
    settings = Settings(horizon=horizon, perturbation="on_demand")
    match = make_match(Thresholds(size), learner, IID(), "zero_one", measure, settings)
    some = Trials(0, torch.arange(trials), accelerated=True)
    noise = signs_of(learner, match.game) if isinstance(learner, Playout) else noise_of(learner, match.game)
    return Batch.of(some, match.game, match.learner_oracle(some)), tree_of(noise)


def assert_searches_are_exact(size, learner, horizon, trials=16, measure=None):
    """Compare both searches with the prefix sums of the whole tree, on a history that has many ties."""
    batch, tree = seat(size, learner, trials, horizon, measure)
    history, net = on_demand.init(batch)["history"], batch.zeros(size)
    for t in range(1, horizon + 1):
        if t in (1, horizon // 2, horizon):
            sums = torch.nn.functional.pad((net + tree.draw(batch, t)).cumsum(dim=1), (1, 0))
            found = on_demand.leader(batch, tree, history, t)
            assert found.hypothesis.tolist() == sums.argmin(dim=1).tolist()
            assert torch.allclose(found.value, (t - 1) / 2 - sums[:, -1] / 2 + sums.amin(dim=1))
            for shift in (-size // 3, -2, -1, 0, 1, size // 5):  # The hardest points are those beside the leader.
                x = (found.hypothesis + shift).clamp(0, size - 1)
                is_left = batch.arange(size + 1) <= x[:, None]
                left, right = (sums.masked_fill(other, torch.inf).amin(dim=1) for other in (~is_left, is_left))
                assert torch.allclose(on_demand.playout(batch, tree, history, t, x), (right - left).clamp(-1, 1))
        x, y = batch.stream("x").below(size, t), batch.signs(batch.stream("y").coins(0.5, t))
        batch.oracle.record(history, t, x, y)
        net.scatter_add_(1, x[:, None], y[:, None])


@pytest.mark.parametrize("name", LEARNERS)
def test_a_search_finds_what_the_whole_tree_holds(name):
    assert_searches_are_exact(45, LEARNERS[name], horizon=12)


@SLOW
@pytest.mark.parametrize("size", [1, 2, 64, 1000])
@pytest.mark.parametrize("learner", [*LEARNERS.values(), *LARGE.values()])
def test_it_does_at_any_size_and_strength_of_noise(learner, size):
    assert_searches_are_exact(size, learner, horizon=40)


@pytest.mark.parametrize("learner", [LARGE["ftpl"], LEARNERS["gaussian"]])
def test_it_does_under_a_measure_with_gaps(learner):
    assert_searches_are_exact(21, learner, horizon=4, measure=np.arange(21) % 5 // 2)


def test_it_does_where_a_thousand_thresholds_nearly_tie():
    batch, tree = seat(2048, Own(NormalNoise(1e-6)), 2, horizon=2049)
    history, x = on_demand.init(batch)["history"], batch.arange(2048).expand(2, -1)
    y = batch.signs(x % 2 == 1)
    batch.game.hypotheses.record(batch, history, range(1, 2049), x, y, batch.game.loss)
    sums = (y + tree.draw(batch, 2049)).cumsum(dim=1)
    assert on_demand.leader(batch, tree, history, 2049).hypothesis.tolist() == (sums.argmin(dim=1) + 1).tolist()


@pytest.mark.parametrize(
    "learner", [pytest.param(one, marks=[SLOW] * (name != "ftpl")) for name, one in (LEARNERS | LARGE).items()]
)
def test_the_kernel_has_the_bits_of_plain_torch(learner):
    fast, plain = (play(11, learner, IID(0.2), horizon=6, trials=32, backend=way) for way in ("auto", "torch"))
    assert "on demand" in fast.summary["engine"]["kernel"]
    assert fast.regret.tobytes() == plain.regret.tobytes()
    assert fast.outcomes["oracle_calls"].tolist() == plain.outcomes["oracle_calls"].tolist()


@pytest.mark.parametrize("steps", [2, 3, 10, 64, 65, 1000, 20_001])
def test_a_walk_of_signs_overshoots_within_its_share_of_the_risk(steps):
    line = Line(False, False, False, 8, 3, np.empty(0), np.empty(0, np.uint64))
    for level, plus in itertools.product((0, 3), np.unique(np.linspace(steps / 2 + 0.5, steps, 40).astype(int))):
        beyond = overshoot.py_func(line, level, steps, 2 * plus - steps)
        # By reflection, the walks that reach -a are as many as those with a more steps up.
        log_chance = stats.binom.logpmf(plus + beyond + 1, steps, 0.5) - stats.binom.logpmf(plus, steps, 0.5)
        assert log_chance <= math.log(RISK / 2 / 31 / 2 ** (3 - level))


@SLOW
def test_the_points_of_a_poisson_tree_are_independent_skellam_draws():
    batch, tree = seat(5, FTPL(n=6000), 2000)  # Its nodes take counted bits, and also the sampler of large counts.
    weights = tree.draw(batch, 1).numpy()
    edges = np.arange(-80, 81, 16)
    assert all(follows(column, stats.skellam(600, 600).cdf, edges) for column in weights.T)
    assert not follows(weights, stats.skellam(750, 750).cdf, edges)
    assert np.abs(np.corrcoef(weights.T) - np.eye(5)).max() < LIMIT / math.sqrt(2000)


X, Y = [1, 0, 2, 1, 1, 2], [1, 1, -1, -1, 1, -1]


def exact_regret(laws, predict):
    """Return the expected regret on X and Y over three points. `laws(t)` is every draw [N, 3], and its chance [N]."""
    net, loss = np.zeros(3), 0.0
    for t, (x, y) in enumerate(zip(X, Y, strict=True), start=1):
        weights, chances = laws(t)
        sums = np.pad((net + weights).cumsum(axis=1), ((0, 0), (1, 0)))
        loss += chances @ (1 - y * predict(sums[:, x + 1 :].min(axis=1) - sums[:, : x + 1].min(axis=1))) / 2
        net[x] += y
    return loss - min(sum((x >= theta) != (y > 0) for x, y in zip(X, Y, strict=True)) for theta in range(4))


def poisson_draws(n):
    weights = np.array(list(itertools.product(range(-12, 13), repeat=3)))
    return weights, stats.skellam(n / 6, n / 6).pmf(np.arange(-12, 13))[weights + 12].prod(axis=1)


def hint_draws(hints):
    counts = np.array([c for c in itertools.product(range(hints + 1), repeat=6) if sum(c) == hints])
    return counts[:, :3] - counts[:, 3:], stats.multinomial(hints, [1 / 6] * 6).pmf(counts) if hints else np.ones(1)


@pytest.mark.parametrize(
    ("learner", "wrong", "laws"),
    [
        (FTPL(n=2), FTPL(n=3), lambda t: poisson_draws(2)),
        (Own(PoissonNoise(lambda t: t - 1)), Own(PoissonNoise(lambda t: t)), lambda t: poisson_draws(t - 1 + 1e-12)),
        (Relaxation(hints=1, copies=1), Relaxation(hints=2, copies=1), lambda t: hint_draws(6 - t)),
    ],
)
def test_regret_meets_its_exact_value(learner, wrong, laws):
    exact = exact_regret(
        laws, (lambda d: d.clip(-1, 1)) if isinstance(learner, Playout) else lambda d: 2 * (d >= 0) - 1
    )
    right, other = (play(3, one, Replay(X, Y), trials=30_000).regret[:, -1] for one in (learner, wrong))
    assert agrees(right, exact)
    assert not agrees(other, exact)


@SLOW
@pytest.mark.parametrize("size", [7, 32, 1001])
@pytest.mark.parametrize("name", LEARNERS)
def test_regret_and_the_bound_have_the_whole_draws_law(name, size):
    terms = {"horizon": 12, "trials": 4000 if size == 1001 else 20_000}
    whole, demanded = (play(size, LEARNERS[name], IID(), perturbation=way, **terms) for way in ("whole", "on_demand"))
    assert alike(whole.regret[:, -1], demanded.regret[:, -1])
    assert alike(whole.regret[:, -1] ** 2, demanded.regret[:, -1] ** 2)
    if one := whole.summary["bound"]:
        other = demanded.summary["bound"]
        assert abs(one["value"] - other["value"]) <= LIMIT * math.hypot(one["stderr"], other["stderr"])


@SLOW
def test_that_comparison_tells_a_wrong_scale():
    terms = {"horizon": 12, "trials": 4000}
    whole = play(7, GaussianFTPL(n=6, eta=3), IID(), perturbation="whole", **terms)
    assert not alike(whole.regret[:, -1], play(7, GaussianFTPL(n=6, eta=3.6), IID(), **terms).regret[:, -1])


@SLOW
@pytest.mark.parametrize("learner", [GaussianFTPL(n=6, eta=1), Relaxation(hints=1, copies=1)])
def test_so_do_real_labels_under_another_loss_and_measure(learner):
    terms = {"horizon": 12, "trials": 20_000, "loss": "squared", "measure": np.arange(1, 38) ** 2}
    whole, demanded = (play(37, learner, Regression(), perturbation=way, **terms) for way in ("whole", "on_demand"))
    assert alike(whole.regret[:, -1], demanded.regret[:, -1])


@SLOW
@pytest.mark.parametrize("learner", [FTPL(n=10**9), Own(NormalNoise(1.0))])
def test_on_a_billion_points_the_first_leader_follows_the_arcsine_law(learner):
    size = 10**9 + 7
    batch, tree = seat(size, learner, 2000)
    theta = on_demand.leader(batch, tree, on_demand.init(batch)["history"], 1).hypothesis.numpy()
    edges = (np.linspace(0.02, 0.98, 9) * size).astype(int)
    assert follows(theta, stats.arcsine(0, size).cdf, edges)
    assert not follows(theta, stats.uniform(0, size).cdf, edges)


@pytest.mark.parametrize(
    ("learner", "adversary"),
    [
        (Relaxation(), Contrarian()),
        *(pytest.param(one, Bisection(), marks=SLOW) for one in LEARNERS.values()),
        pytest.param(UnknownSigma(sigma_min=1 / 8), Alternating(), marks=SLOW),
    ],
)
def test_a_huge_game_keeps_the_contract_across_batches_and_restarts(learner, adversary):
    check(Thresholds(2**30), learner, adversary, horizon=10, trials=8, perturbation="on_demand")


@pytest.mark.parametrize("learner", [FTPL(), Relaxation(hints=1)])
def test_a_trace_replays_its_trial_and_names_the_threshold(learner):
    result = play(2**30 - 5, learner, IID(0.1), horizon=40, trials=5, batch_size=3, threads=2)
    trace = result.trace(4)
    assert trace["regret"].tolist() == result.regret[4].tolist()
    if isinstance(learner, FTPL):
        assert (trace["x"] >= trace["hypothesis"].astype(int)).tolist() == (trace["prediction"] > 0).tolist()


@pytest.mark.parametrize("adversary", [Alternating(), Contrarian()])
def test_an_adversary_keeps_its_rule_with_room_only_for_the_cells_it_meets(adversary):
    trace = play(2**30, FTPL(), adversary, horizon=60, trials=1, sigma=20 / 2**30).trace()
    upcoming = {}
    for x, y, prediction in zip(trace["x"], trace["y"], trace["prediction"], strict=True):
        assert y == upcoming.get(x, 1)
        upcoming[x] = -y if isinstance(adversary, Alternating) else -prediction
    assert len(upcoming) < 30


def test_regret_on_a_huge_domain_is_against_the_best_threshold_in_every_round():
    trace = play(2**30, FTPL(), IID(0.4), horizon=150, trials=1, sigma=40 / 2**30).trace()
    thetas = np.append(trace["x"], 2**30)[:, None]
    mistakes = ((trace["x"] >= thetas) != (trace["y"] > 0)).cumsum(axis=1)
    assert trace["regret"].tolist() == (trace["loss"].cumsum() - mistakes.min(axis=0)).tolist()
