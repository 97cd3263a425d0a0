"""Every class against brute force on a table that is written out independently."""

import itertools
import math

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as some
from scipy.optimize import linprog
from support.tolerance import follows

from simtorch import simulate
from simtorch.adversaries import IID, Alternating
from simtorch.hypotheses import Blocks, Halfspaces, HazanKoren, Intervals, Ramps, Steps, Table, Thresholds
from simtorch.hypotheses.base import Sparse
from simtorch.learners import FTL, FTPL, Hinted, Relaxation
from simtorch.losses import LOSSES
from simtorch.randomness.trials import Trials

quick = settings(derandomize=True, max_examples=60, deadline=None, database=None)


def thresholds(size):
    return [[1 if x >= theta else -1 for x in range(size)] for theta in range(size + 1)]


def blocks(size, dim, covered):
    return [
        [row[x * dim // covered] if x < covered else 1 for x in range(size)]
        for row in itertools.product([-1, 1], repeat=dim)
    ]


def unions(size, pieces):
    rows = itertools.product([-1, 1], repeat=size)
    return [row for row in rows if sum(value > 0 for value, _ in itertools.groupby(row)) <= pieces]


RNG = np.random.default_rng(0)
REPEATS = RNG.choice([-1, 1], (9, 4))[:, [0, 1, 1, 2, 3, 0]]
REAL = RNG.integers(-4, 5, (11, 6)) / 4
CLASSES = {
    "thresholds": (Thresholds(7), thresholds(7)),
    "one point": (Thresholds(1), thresholds(1)),
    "a history kept as a list": (Thresholds(300), thresholds(300)),
    "blocks": (Blocks(10, 3), blocks(10, 3, 10)),
    "active blocks": (Blocks(100, 3, 0.07), blocks(100, 3, 7)),
    "intervals": (Intervals(6), unions(6, 1)),
    "unions": (Intervals(8, 2), unions(8, 2)),
    "more pieces than fit": (Intervals(4, 3), unions(4, 3)),
    "repeated columns": (Table(REPEATS), REPEATS),
    "real table": (Table(REAL), REAL),
}


@pytest.mark.parametrize("fast", [True, False])
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("name", CLASSES)
def test_an_oracle_returns_the_first_minimiser_of_its_table(name, loss, fast):
    hypotheses, rows = CLASSES[name]
    table, trials, rng = (
        torch.tensor(np.array(rows, float)),
        Trials(0, torch.arange(301), fast),
        np.random.default_rng(1),
    )
    assert torch.equal(hypotheses.table(), table)
    x, extra = (torch.tensor(rng.integers(min(12, table.shape[1]), size=(301, count))) for count in (5, 4))
    y, weight = torch.tensor(rng.integers(-2, 3, (301, 5)) / 2), torch.tensor(rng.integers(-1, 2, (301, 4)))
    history = hypotheses.history(trials, 5)
    hypotheses.record(trials, history, range(1, 6), hypotheses.cell_of(x), y, LOSSES[loss])
    past, tilt = LOSSES[loss](table.T[x], y[..., None]).sum(dim=1), (table.T[extra] * weight[..., None]).sum(dim=1) / 2
    dense = trials.zeros(hypotheses.cells, dtype=torch.int64).scatter_add_(1, hypotheses.cell_of(extra), weight)
    every_cell = hypotheses.cell_of(torch.arange(table.shape[1])).expand(301, -1)
    for weights in (None, dense, dense.char(), dense.double(), Sparse(hypotheses.cell_of(extra), weight)):
        scores = past if weights is None else past - tilt
        found = hypotheses.erm(trials, history, weights)
        assert torch.equal(
            hypotheses.evaluate(trials, found.hypothesis, every_cell), table[scores.numpy().argmin(axis=1)]
        )
        assert torch.equal(found.value, scores.amin(dim=1))
        assert torch.equal(hypotheses.scores(trials, history, weights), scores)
    assert ((past - tilt == (past - tilt).amin(dim=1, keepdim=True)).sum(dim=1) > 1).any(), "no ties were tested"
    both = hypotheses.erm_both_labels(trials, history, dense, hypotheses.cell_of(x[:, 0]))
    for value, sign in zip(both, (1, -1), strict=True):
        assert torch.equal(value, (past - tilt + sign * table.T[x[:, 0]] / 2).amin(dim=1))
    inexact = hypotheses.worst_within(trials, history, dense, 1.5)
    scores = past - tilt
    worst = scores.masked_fill(scores > scores.amin(dim=1, keepdim=True) + 1.5, -torch.inf)
    assert (worst.amax(dim=1) > scores.amin(dim=1)).any()
    assert torch.equal(inexact.value, worst.amax(dim=1))
    assert torch.equal(hypotheses.evaluate(trials, inexact.hypothesis, every_cell), table[worst.numpy().argmax(axis=1)])


@pytest.mark.parametrize("blocks", [1, 2, 5, 8])
@pytest.mark.parametrize("slack", [1e-9, 1, 2.5, 7])
def test_under_slack_blocks_answer_as_their_table(blocks, slack):
    hypotheses, trials = Blocks(40, blocks, 0.8), Trials(0, torch.arange(400), False)
    weights = torch.tensor(np.random.default_rng(0).integers(-4, 5, (400, blocks + 1)))
    table = Table(hypotheses.table(by_cell=True), dim=blocks)
    ours, listed = (one.worst_within(trials, one.history(trials), weights, slack) for one in (hypotheses, table))
    assert torch.equal(ours.hypothesis, hypotheses.table(by_cell=True)[listed.hypothesis])
    assert torch.equal(ours.value, listed.value)


@pytest.mark.parametrize("blocks", [4, 32])
def test_a_slack_too_small_to_matter_changes_nothing(blocks):
    parts = Blocks(64, blocks), FTL(), Alternating()
    exact, inexact = (simulate(*parts, horizon=64, trials=2, sigma=1 / 64, oracle_slack=e) for e in (0, 1e-9))
    assert (exact.regret[:, -1] >= 32).all()
    np.testing.assert_array_equal(inexact.regret, exact.regret)


@quick
@given(some.integers(1, 40), some.integers(1, 70), some.sampled_from([1, 100, 10**4, 10**6]), some.booleans())
def test_screening_finds_the_exact_minima(size, points, scale, crowded):
    rng = np.random.default_rng(size * points)
    rows = rng.uniform(-1, 1, (size, points))
    rows = 0.99 * rows[0] + 2e-4 * rows if crowded else rows  # Rows closer together than the screen can tell.
    weights, x = torch.tensor(rng.integers(-scale, scale + 1, (9, points))), torch.tensor(rng.integers(points, size=9))
    table, history = Table(rows), {"losses": torch.tensor(rng.uniform(0, 5, (9, size)))}
    fast, plain = (
        table.erm_both_labels(Trials(0, torch.arange(9), flag), history, weights, x) for flag in (True, False)
    )
    scores = history["losses"].numpy() - weights.numpy() @ rows.T / 2
    for index, sign in enumerate((1, -1)):
        assert torch.equal(fast[index], plain[index])
        np.testing.assert_allclose(
            fast[index], (scores + sign * rows.T[x] / 2).min(axis=1), rtol=1e-13, atol=1e-13 * scale
        )


@pytest.mark.parametrize("accelerated", [True, False])
@pytest.mark.parametrize("scale", [3, 127, 2**20])
def test_a_binary_product_is_exact_at_every_size_of_weight(scale, accelerated):
    """At 127, the first trial's sum leaves int16."""
    rng = np.random.default_rng(0)
    rows, weights = rng.choice([-1, 1], (37, 1501)), rng.integers(-scale, scale + 1, (37, 1501))
    weights[0] = scale * rows[0]
    only_one = {"losses": 1e12 * (1 - torch.eye(37, dtype=torch.float64))}  # Trial b must answer with row b.
    given = torch.tensor(weights, dtype=torch.int8 if scale < 128 else torch.int64)
    found = Table(rows, dim=1).erm(Trials(0, torch.arange(37), accelerated), only_one, given)
    assert (-2 * found.value.numpy() == (weights * rows).sum(axis=1)).all()


def shattered(positive):
    """The VC dimension of boolean rows, by trying every set."""
    sets = (
        points
        for size in range(positive.shape[1] + 1)
        for points in itertools.combinations(range(positive.shape[1]), size)
    )
    return max(len(points) for points in sets if len({tuple(row) for row in positive[:, points]}) == 2 ** len(points))


@quick
@given(some.integers(1, 40), some.integers(1, 7), some.sampled_from([0.15, 0.5]), some.integers(0, 99))
def test_the_vc_dimension_of_a_table_is_that_of_brute_force(size, points, density, seed):
    positive = np.random.default_rng(seed).random((size, points)) < density
    table = Table(2 * positive - 1)
    assert (table.dim, table.dim_source) == (shattered(positive), "VC dimension")


def test_a_table_says_when_it_falls_back_on_its_distinct_rows():
    rows = np.random.default_rng(0).choice([-1, 1], (600, 300))
    for values in (np.vstack([rows, rows]), rows / 2):
        table = Table(values)
        assert (table.dim, table.dim_source) == (math.log2(600), "log2 of the number of distinct rows")
    assert Table(thresholds(200)).dim == 1


@pytest.mark.parametrize("hypotheses", [Thresholds(6), Blocks(8, 3, 0.8), Intervals(6), Intervals(7, 2), Halfspaces(3)])
def test_a_structured_class_states_its_vc_dimension(hypotheses):
    assert hypotheses.dim == shattered(hypotheses.table().numpy() > 0)


@pytest.mark.parametrize("hypotheses", [Ramps(5, 6, 0.6), Steps(4, 2, 3)])
def test_a_real_family_states_its_pseudo_dimension(hypotheses):
    table = hypotheses.table().numpy()
    subgraph = np.stack([column >= level for column in table.T for level in np.unique(column)[1:]], axis=1)
    assert hypotheses.dim == Table(2 * subgraph - 1).dim


def test_halfspaces_are_exactly_the_separable_labellings():
    points = np.array([(*divmod(x, 3), 1) for x in range(9)])
    labellings = itertools.product([-1, 1], repeat=9)
    separable = [
        y for y in labellings if linprog([0] * 3, -points * np.c_[list(y)], [-1] * 9, bounds=(None, None)).success
    ]
    assert sorted(map(tuple, Halfspaces(3).table().tolist())) == separable
    assert Halfspaces(5).size == 402  # The known number of threshold functions on a 5 × 5 grid.


@pytest.mark.parametrize("fast", [True, False])
def test_the_hazan_koren_oracle_returns_the_lowest_best_levels(fast):
    hypotheses, trials = HazanKoren(groups=3, dim=2), Trials(0, torch.arange(50), fast)
    weights = torch.tensor(np.random.default_rng(0).integers(-1, 2, (50, 18)))
    found = hypotheses.erm(trials, hypotheses.history(trials), weights)
    values = hypotheses.evaluate(trials, found.hypothesis, torch.arange(18).expand(50, -1))
    for b, (plain, hidden, secret) in enumerate(zip(*hypotheses.secrets(trials), strict=True)):
        rows = {}
        for levels in itertools.product(range(4), repeat=2):
            shown = [3 * part + group for part, level in enumerate(levels) for group in range(level)]
            rows[levels] = plain.index_put((hidden[shown],), secret[shown])
        best = max(rows, key=lambda levels: float(rows[levels] @ weights[b].double()))
        assert tuple(found.hypothesis[b].tolist()) == best
        assert torch.equal(values[b], rows[best])
    assert len(hypotheses.secrets(trials)[1].unique(dim=0)) > 40


@pytest.mark.parametrize("name", ["thresholds", "blocks", "intervals", "more pieces than fit"])
def test_a_target_is_drawn_uniformly(name):
    (hypotheses, rows), trials = CLASSES[name], Trials(0, torch.arange(20_000), True)
    cells = hypotheses.cell_of(torch.arange(hypotheses.domain_size)).expand(20_000, -1)
    values = hypotheses.evaluate(trials, hypotheses.draw(trials, trials.stream("target")), cells)
    matches = (values[:, None] == torch.tensor(rows)).all(dim=2)
    assert matches.any(dim=1).all()
    assert follows(matches.byte().argmax(dim=1).numpy(), lambda k: (k + 1) / len(rows), np.arange(len(rows) - 1))


@pytest.mark.slow
@pytest.mark.parametrize("hypotheses", [Blocks(1024, 64), Thresholds(10**6)], ids=["64 blocks", "10^6 thresholds"])
@pytest.mark.parametrize("learner", [FTL(), FTPL(), FTPL(n=1e6), Relaxation(), Hinted()], ids=str)
def test_huge_classes_play_without_a_table(hypotheses, learner, monkeypatch):
    monkeypatch.setattr("simtorch.game.bound.MOST_WORK", 0)  # A precise bound is most of so short a game's time.
    result = simulate(hypotheses, learner, IID(), horizon=3, trials=2, hints=2)
    assert result.summary["best_loss"]["mean"] == 0
    assert (result.regret >= 0).all() and (result.regret <= result.rounds).all()
