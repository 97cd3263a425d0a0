"""Exponential weights, against Hedge and AdaHedge as printed on the class's own table."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
import torch
from scipy import special
from support.tolerance import agrees

from simtorch import Loss, learners, simulate
from simtorch import adversaries as a
from simtorch import hypotheses as h
from simtorch.api.weights import weights_by_round
from simtorch.errors import UnsuitedError
from simtorch.game.join import find_kernel
from simtorch.game.loop import Loop
from simtorch.game.seating import make_match
from simtorch.learners.cover_hedge import greedy_cover
from simtorch.randomness.trials import Trials
from simtorch.rules.weights import structure_of
from simtorch.settings import Settings

RNG = np.random.default_rng(0)
HORIZON, TRIALS, CPU = 24, 3, torch.device("cpu")
LOPSIDED = Loss(lambda prediction, y: (prediction - y).abs() / 2 * (0.65 + 0.35 * y), lipschitz=0.5)
CLASSES = {
    "thresholds": h.Thresholds(21),
    "one threshold's cell": h.Thresholds(1),
    "thresholds that fill a tree": h.Thresholds(16),
    "blocks": h.Blocks(30, 5, 0.8),
    "intervals": h.Intervals(11),
    "unions": h.Intervals(9, 3),
    "more pieces than fit": h.Intervals(3, 4),
    "stumps": h.Stumps(np.column_stack([RNG.integers(6, size=(14, 2)), np.ones(14), RNG.normal(size=14)])),
    "named signs": h.Table(RNG.choice([-1, 1], (27, 12)), names=[f"model {i}" for i in range(27)]),
    "named reals": h.Table(RNG.uniform(-1, 1, (19, 12)), names=[f"model {i}" for i in range(19)]),
    "one row": h.Table([[0.5, -0.5]]),
    "hazan_koren": h.HazanKoren(3, 2),
}
LEARNERS = {
    "hedge": learners.Hedge(),
    "steep hedge": learners.Hedge(1e100),
    "adahedge": learners.AdaHedge(),
    "cover_hedge": learners.CoverHedge(0.3),
    "cover_hedge on hints": learners.CoverHedge(0.3),
}


class Stubborn(a.Contrarian):
    """No kernel can follow it, so it gets one round at a time."""

    def standing_replies(self, state):
        return None


SETTINGS = {
    "mistakes": (a.IID(0.3), "zero_one"),
    "replies": (a.Contrarian(), "absolute"),
    "real labels": (a.Regression(), "squared"),
    "own loss": (a.Regression(), LOPSIDED),
    "own loss with replies": (a.Contrarian(), LOPSIDED),
    "round by round": (Stubborn(), LOPSIDED),
}


def seated(hypotheses, learner, setting, hints=None):
    adversary, loss = SETTINGS[setting]
    return make_match(hypotheses, learner, adversary, loss, None, Settings(horizon=HORIZON, sigma=1, hints=hints))


def play(match, kernels):
    """Play stretch by stretch, each (rounds, whether the kernel plays them). Return the play, state and loop."""
    kernel, seen, state, done = find_kernel(match, CPU, "cpu"), [], None, 0
    assert not isinstance(kernel, str), kernel
    for count, fast in kernels:
        loop = Loop(
            match, Trials(match.seed, torch.arange(TRIALS), False), kernel if fast else None, state, seen.append
        )
        loop.play(range(done + 1, done + count + 1))
        state = {"learner": loop._state, "adversary": loop._dealer.state, "referee": loop.referee.state}
        done += count
    names = ("x", "y", "prediction", "hypothesis")
    names = names if match.game.hypotheses.names and not match.learner.average else names[:3]
    played = {name: torch.cat([getattr(part, name) for part in seen], dim=1).numpy() for name in names}
    return played, {name: tensor for name, tensor in loop.state().items() if name.startswith("learner")}, loop


def printed(table, x, y, draws, loss, rate=None):
    """Return the rows that Hedge draws from `table` [N, X], its weights and the gap. With no `rate` it is AdaHedge."""

    def mix(losses, rate):
        excess = losses - losses.min()
        weights = (excess <= 1e-9) * 1.0 if rate == math.inf else np.exp(-rate * excess)
        return weights / weights.sum(), losses.min() - math.log(weights.mean()) / (rate or 1)

    losses, gap, rows, history = np.zeros(len(table)), 0.0, [], []
    for point, label, u in zip(x, y, draws, strict=True):
        eta = rate if rate is not None else math.log(len(table)) / gap if gap > 1e-9 else math.inf
        now = loss(torch.tensor(table[:, point]), torch.tensor(label)).numpy()
        weights, before = mix(losses, eta)
        rows.append(np.searchsorted(weights.cumsum(), u, side="right"))
        history.append(weights)
        losses = losses + now
        gap += max(0, weights @ now - (mix(losses, eta)[1] - before))
    return np.array(rows), np.array(history), gap


def check_as_printed(class_name, learner_name, setting, average=False):
    hypotheses, learner = CLASSES[class_name], replace(LEARNERS[learner_name], average=average)
    match = seated(hypotheses, learner, setting, hints=1 if "hints" in learner_name else None)
    table = hypotheses.table().numpy()
    for fast in (True, False):
        played, _, loop = play(match, [(HORIZON, fast)])
        draws = loop._batch.stream("choice").uniform(range(1, HORIZON + 1)).numpy()
        for b in range(TRIALS):
            kept = np.flatnonzero(loop._state["member"][b]) if "cover" in learner_name else np.arange(len(table))
            rate = None if learner.adapts else getattr(learner, "rate", 0) or (8 * math.log(len(kept)) / HORIZON) ** 0.5
            rows, weights, gap = printed(table[kept], played["x"][b], played["y"][b], draws[b], match.game.loss, rate)
            if average:
                means = (weights * table[kept][:, played["x"][b]].T).sum(axis=1)
                np.testing.assert_allclose(played["prediction"][b], means, rtol=0, atol=1e-10)
            else:
                np.testing.assert_array_equal(played["prediction"][b], table[kept[rows], played["x"][b]])
            if b == fast == 0:
                np.testing.assert_allclose(weights_by_round(match, b)[:, kept], weights, rtol=0, atol=1e-10)
            if "hypothesis" in played:
                np.testing.assert_array_equal(played["hypothesis"][b], kept[rows])
            if learner.adapts:
                assert float(loop._state["gap"][b]) == pytest.approx(gap, abs=1e-9)
    check_cuts(match)


def check_cuts(match):
    """The kernel's state does not depend on the cuts, and the definition can take turns with it."""
    whole, state, _ = play(match, [(HORIZON, True)])
    cut, cut_state, _ = play(match, [(1, True), (12, True), (HORIZON - 13, True)])
    mixed, mixed_state, _ = play(match, [(9, True), (4, False), (HORIZON - 13, True)])
    for name in whole:
        np.testing.assert_array_equal(cut[name], whole[name])
        np.testing.assert_allclose(mixed[name], whole[name], rtol=0, atol=1e-10 * bool(match.learner.average))
    assert state
    for name in state:
        np.testing.assert_array_equal(cut_state[name], state[name])
        np.testing.assert_allclose(mixed_state[name], state[name], rtol=0, atol=1e-9 * name.endswith("gap"))


@pytest.mark.parametrize(
    "names",
    [
        ("thresholds", "hedge", "replies"),
        ("thresholds", "adahedge", "real labels"),
        ("named reals", "cover_hedge", "own loss with replies"),
        ("named reals", "adahedge", "real labels", True),
        ("thresholds", "hedge", "round by round"),
        ("thresholds", "adahedge", "round by round"),
        ("named reals", "cover_hedge", "round by round"),
    ],
    ids=str,
)
def test_a_few_pairs_play_as_printed(names):
    check_as_printed(*names)


@pytest.mark.slow
@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("hypotheses", [name for name in CLASSES if name != "hazan_koren"])
def test_every_pair_plays_as_printed(hypotheses, learner):
    # At the steepest rate rounding decides real ties, and hints need an oblivious adversary.
    turn = list(CLASSES).index(hypotheses) + list(LEARNERS).index(learner)
    others = list(SETTINGS)[1:5]
    settings = {
        "steep hedge": ["mistakes"],
        "cover_hedge on hints": ["own loss"],
        "cover_hedge": [others[turn % 4]],
    }.get(learner, [others[turn % 2 * 3], others[1 + turn // 2 % 2]])
    for setting in settings:
        check_as_printed(hypotheses, learner, setting)


@pytest.mark.slow
@pytest.mark.parametrize("learner", ["hedge", "adahedge"])
@pytest.mark.parametrize("hypotheses", [h.Blocks(70, 64, 0.95), h.Intervals(40, 6), CLASSES["hazan_koren"]], ids=str)
def test_on_classes_with_no_table_the_kernel_plays_as_the_definition(hypotheses, learner):
    for setting in ("replies", "own loss"):
        check_cuts(seated(hypotheses, LEARNERS[learner], setting))


@pytest.mark.slow
@pytest.mark.parametrize(
    "names",
    [
        ("thresholds", "hedge", "replies"),
        ("thresholds", "adahedge", "own loss"),
        ("blocks", "adahedge", "replies"),
        ("unions", "hedge", "real labels"),
        ("stumps", "hedge", "own loss with replies"),
        ("named signs", "cover_hedge on hints", "mistakes"),
        ("intervals", "cover_hedge", "replies"),
    ],
    ids=str,
)
def test_the_average_is_the_weighted_mean(names):
    check_as_printed(*names, average=True)


@pytest.mark.slow
def test_on_a_class_with_no_table_the_kernels_average_is_the_definitions():
    check_cuts(seated(CLASSES["hazan_koren"], learners.Hedge(average=True), "real labels"))


@pytest.mark.parametrize(
    "name",
    ["thresholds"]
    + [
        pytest.param(name, marks=pytest.mark.slow)
        for name in ("blocks", "unions", "stumps", "named reals", "hazan_koren")
    ],
)
@pytest.mark.parametrize("rate", [1e14, 1e100])
def test_at_a_huge_rate_real_losses_still_follow_a_leader(name, rate):
    hypotheses, settings = CLASSES[name], Settings(horizon=100, sigma=1)
    match = make_match(hypotheses, learners.Hedge(rate), a.Regression(), "squared", None, settings)
    fast, plain = (play(match, [(100, kernel)])[0] for kernel in (True, False))
    np.testing.assert_array_equal(fast["prediction"], plain["prediction"])
    for x, y, prediction in zip(fast["x"], fast["y"], fast["prediction"], strict=True) if hypotheses.listable else ():
        values = hypotheses.table().numpy()[:, x]
        losses = ((values - y) ** 2 / 4).cumsum(axis=1)[:, :-1]
        assert ((losses <= losses.min(axis=0) + 1e-9) & (values == prediction)[:, 1:]).any(axis=0).all()


@pytest.mark.parametrize("rate", [0.7, math.inf])
@pytest.mark.parametrize("hypotheses", [h.Blocks(6, 5), h.Intervals(6, 2), h.HazanKoren(2, 2)], ids=str)
def test_a_draw_for_each_choice_follows_the_weights(hypotheses, rate, monkeypatch):
    for name in ("blocks", "intervals"):
        monkeypatch.setattr(f"simtorch.hypotheses.{name}.weights.ONE_DRAW", 1)
    count, cell, structure = 4000, torch.arange(hypotheses.cells), structure_of(hypotheses)
    alike = Trials(5, torch.zeros(count, dtype=torch.int64), False)  # So that all have one class of Hazan and Koren.
    if hypotheses.listable:
        table = hypotheses.table(by_cell=True)
    else:
        levels = torch.cartesian_prod(*[torch.arange(hypotheses.groups + 1)] * hypotheses.dim)
        table = hypotheses.evaluate(Trials(5, alike.trial[: len(levels)], False), levels, cell.expand(len(levels), -1))
    net = torch.tensor([1.0, 0, -2, 1, 0, 1, -1, 0], dtype=torch.float64)[cell]
    losses = (table @ net / -2).numpy()
    chances = special.softmax(-min(rate, 1e4) * losses)
    given = hypotheses, alike, net.expand(count, -1), alike.zeros(1) + rate
    drawn = structure.sample(*given, Trials(5, torch.arange(count), False).stream("choice"), 1)
    values = hypotheses.evaluate(alike, drawn, cell.expand(count, -1))

    def follows(chances):
        rows, same = np.unique(table.numpy(), axis=0, return_inverse=True)
        hits = (values.numpy()[:, None] == rows).all(axis=2)
        return all(agrees(hit, p) for hit, p in zip(hits.T, np.bincount(same, chances), strict=True) if p > 0.01)

    assert follows(chances)
    assert not follows(special.softmax(-0.2 * losses))
    sets, signs = structure.split(*given, cell.repeat(count)[:count])
    means = (sets.share_of(sets.total(given[-1]), given[-1]) * signs).sum(dim=1)
    np.testing.assert_allclose(means[cell], chances @ table.numpy(), atol=1e-12)


def test_the_last_of_many_blocks_is_as_random_as_the_first():
    """One uniform number would run out of bits. The first prediction on a block is fair, and the second leans."""
    sequence = a.Replay([99, 99], [1, 1])
    regret = simulate(h.Blocks(100, 100), learners.Hedge(1.0), sequence, trials=4000).regret
    assert agrees(regret[:, 0], 0.5) and agrees(regret[:, 1], 0.5 + special.expit(-1))
    assert not agrees(regret[:, 1], 1)


@pytest.mark.slow
def test_unions_beyond_a_float_are_left_to_torch():
    result = simulate(h.Intervals(1200, 200), learners.Hedge(), a.IID(), horizon=1, trials=1, sigma=1)
    assert "2^1000" in result.summary["engine"]["reason"]
    assert result.summary["parameters"]["log2_experts"] == math.log2(h.Intervals(1200, 200).size)


@pytest.mark.parametrize("epsilon", [0, 0.01, 0.2, 0.5])
@pytest.mark.parametrize("values", [[-1, 1], [-1, 0, 0.5, 1]], ids=str)
def test_the_cover_is_the_greedy_one(values, epsilon):
    rows = np.random.default_rng(1).choice(np.array(values, float), (60, 4))
    mass = np.array([[0.1, 0.2, 0.3, 0.4], [0.5, 0, 0.5, 0]])
    member, radius = greedy_cover(torch.tensor(rows), torch.tensor(mass), epsilon)
    for b, own in enumerate(mass):
        distance, kept = np.abs(rows[:, None] - rows) @ own, []
        for row in range(len(rows)):
            kept += [row] * bool((distance[row, kept] > epsilon + 1e-12).all())
        assert np.flatnonzero(member[b]).tolist() == kept
        assert float(radius[b]) == pytest.approx(distance[:, kept].min(axis=1).max())


@dataclass(frozen=True)
class Singletons(h.Linear):
    """A user's class that Hedge can list."""

    domain_size: int = 6
    dim, size, listable = 1, 6, True

    def gains(self, trials, weights):
        return 2 * weights - weights.sum(dim=1, keepdim=True)

    def member(self, trials, index):
        return trials.signs(trials.arange(self.domain_size) == index[:, None])

    def maximise(self, trials, weights):
        gain, index = self.gains(trials, weights).max(dim=1)
        return self.member(trials, index), gain


run = functools.partial(simulate, adversary=a.Replay([0, 3, 3, 5, 1] * 6, [1, -1, 1] * 10), trials=4)


@pytest.mark.parametrize("learner", ["hedge", "adahedge", "cover_hedge"])
def test_a_users_listed_class_plays_as_its_table(learner):
    own, table = (run(part, LEARNERS[learner], backend="torch") for part in (Singletons(), h.Table(2 * np.eye(6) - 1)))
    np.testing.assert_array_equal(own.regret, table.regret)
    averaging = replace(LEARNERS[learner], average=True)
    own, table = (run(part, averaging, backend="torch") for part in (Singletons(), h.Table(2 * np.eye(6) - 1)))
    np.testing.assert_allclose(own.regret, table.regret, atol=1e-12)


def test_a_subclass_keeps_the_kernel_unless_it_overrides_the_play():
    class Empty(h.Blocks):
        pass

    class Retuned(learners.Hedge):
        def eta(self, game):
            return 2.0

    class Contrary(h.Blocks):
        def gains(self, trials, weights):
            return -super().gains(trials, weights)

    class First(learners.Hedge):
        def choose(self, batch, state, t):
            return batch.game.hypotheses.member(batch, batch.zeros(dtype=torch.int64))

    plain, kept = run(h.Blocks(6, 3), learners.Hedge(2.0)), run(Empty(6, 3), Retuned())
    assert kept.summary["engine"]["kernel"] == "exponential weights"
    np.testing.assert_array_equal(kept.regret, plain.regret)
    for parts, method in (((Contrary(6, 3), Retuned()), "gains"), ((Empty(6, 3), First()), "choose")):
        own = run(*parts)
        assert f"its own `{method}`" in own.summary["engine"]["reason"]
        assert (own.regret != plain.regret).any()
    for parts in ((Contrary(64, 64), Retuned()), (Empty(64, 64), First())):
        with pytest.raises(UnsuitedError, match="too large to list"):
            run(*parts)
