"""The lemmas' measurements against closed forms, and against methods that should fail them."""

import numpy as np
import pytest
from scipy import stats

from simtorch.analysis.lemmas import coupling, relaxations, stability
from simtorch.analysis.lemmas.study import Lemma, Point, Study
from simtorch.analysis.statistics import estimate
from simtorch.reports import lemmas, style
from simtorch.reports.options import ReportOptions

LAW = coupling.ramp(24, 1 / 4)
TABLE = np.array([[1.0, 1, -1], [-1, 1, 1], [-1, -1, -1], [1, -1, 1]])


def agrees(values, truth):
    mean, stderr, _ = estimate(values)
    return abs(mean - truth) <= 4 * stderr


def fits(counts, law):
    return not counts[law == 0].any() and stats.chisquare(counts[law > 0], law[law > 0] * counts.sum()).pvalue > 1e-4


def test_the_coupling_fails_at_its_exact_rate_and_picks_the_adversarys_law():
    assert LAW.max() == pytest.approx(4 / 24)
    failed, picked = coupling.points_from_hints(np.random.default_rng(0), LAW, 1 / 4, 7, 5, 20_000)
    assert agrees(failed, 1 - (1 - 0.75**7) ** 5) and not agrees(failed, 5 * 0.75**7)
    assert fits(picked, LAW)


def test_hints_are_uniform_only_if_the_adversary_is_as_smooth_as_the_coupling_assumes():
    uniform = np.full(24, 1 / 24)
    assert fits(coupling.hints_from_points(np.random.default_rng(1), LAW, 1 / 4, 7, 5, 5000), uniform)
    assert not fits(coupling.hints_from_points(np.random.default_rng(1), LAW, 1 / 3, 7, 5, 5000), uniform)


@pytest.mark.parametrize("window", [1, 2])
def test_total_variation_is_the_sum_over_both_laws(window):
    before = stats.skellam.pmf(np.arange(-40, 41), 3, 3)
    after = np.roll(before, 1)
    if window == 2:
        before, after = np.outer(before, before), (np.outer(after, before) + np.outer(before, after)) / 2
    exact = np.abs(after - before).sum() / 2
    assert agrees(stability.total_variation(np.random.default_rng(2), 30, 5, window, 20_000), exact)
    assert not agrees(stability.total_variation(np.random.default_rng(2), 60, 5, window, 20_000), exact)


def test_generalization_error_is_the_chance_that_one_example_decides_its_block():
    exact = stats.skellam.pmf([0, 1], 2, 2).sum() / 2
    assert agrees(stability.generalization_error(np.random.default_rng(3), 48, 1 / 4, 3, 40_000), exact)
    assert not agrees(stability.generalization_error(np.random.default_rng(3), 96, 1 / 4, 3, 40_000), exact)


def test_rademacher_complexity_of_two_constants_is_a_random_walks_distance():
    constants = np.array([[1.0], [-1.0]])
    assert [relaxations.rademacher(constants, np.zeros(2), [0] * m) for m in range(5)] == [0, 1, 1, 1.5, 1.5]
    assert relaxations.rademacher(constants, np.array([0, -9.0]), [0] * 4) == 0


def test_one_hint_and_copy_is_exactly_admissible_and_the_perturbed_leader_is_not():
    points = [0, 2, 2, 1]
    noises = [relaxations.signed_hints(list(np.eye(3)[points[t:]]), 3) for t in range(5)]
    start = noises[0].chance @ (noises[0].net @ TABLE.T).max(axis=1)
    assert start == pytest.approx(relaxations.rademacher(TABLE, np.zeros(4), points))
    game = ([[(x,)] for x in points], [-1.0, 1.0])
    assert relaxations.worst_steps(TABLE, noises, 1 / 2, relaxations.two_calls, *game) == pytest.approx([0] * 4)
    assert max(relaxations.worst_steps(TABLE, noises, 1 / 2, relaxations.leader, *game)) > 0.1


def test_the_perturbed_leaders_worst_step_on_two_constants_is_the_chance_of_a_tie():
    noises = [relaxations.poisson_labels(8, 1)] * 3
    steps = relaxations.worst_steps(np.array([[-1.0], [1.0]]), noises, 1 / 2, relaxations.leader, [[(0,)]] * 2, [-1, 1])
    assert steps == pytest.approx(stats.skellam.pmf([0, 1], 4, 4))  # After one round, the net label is ±1.


def test_the_report_names_values_past_their_limits(tmp_path, monkeypatch):
    noisy = estimate(np.random.default_rng(4).normal(1, 1, 100))
    upper = [Point("tight", 1, noisy, 1.0), Point("wrong", 2, noisy, 0.1), Point("exact", 3, 0.6, 0.5)]
    found = [
        Lemma("A", "q", "k", "b", "upper", "", upper),
        Lemma("B", "q", "k", "0", "lower", "y", [Point("s", 1, -1, 0)]),
    ]
    monkeypatch.setattr(lemmas, "measure_lemmas", lambda study: found)
    monkeypatch.setattr(style, "render", lambda figure, name: {})
    first, second = lemmas.write_lemma_report(tmp_path, Study(100, 0, 1), ReportOptions()).findings
    assert first.endswith("past its limit for wrong at k = 2; exact at k = 3.")
    assert second.endswith("past its limit for s at k = 1.")
