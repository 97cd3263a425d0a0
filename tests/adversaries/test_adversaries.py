"""What each adversary plays, and the regret that the referee records."""

import numpy as np
import pytest
import torch
from support.tolerance import agrees, alike, follows

from simtorch import adversaries as a
from simtorch import hypotheses as h
from simtorch import learners, simulate
from simtorch.game.loop import Loop
from simtorch.game.seating import make_match
from simtorch.losses import LOSSES
from simtorch.randomness.trials import Trials
from simtorch.settings import Settings


def played(hypotheses, adversary, trials, learner=None, measure=None, **settings):
    """Return x, y and the predictions, each [B, T]."""
    match = make_match(hypotheses, learner or learners.FTL(), adversary, "zero_one", measure, Settings(**settings))
    stretches = []
    Loop(match, Trials(0, torch.arange(trials), True), watch=stretches.append).play(range(1, match.game.horizon + 1))
    return (torch.cat([getattr(s, name) for s in stretches], dim=1).numpy() for name in ("x", "y", "prediction"))


def test_iid_draws_a_window_of_the_least_smooth_size():
    x, y, _ = played(h.Thresholds(100), a.IID(), 3000, sigma=0.07, horizon=150)
    assert (np.ptp(x, axis=1) == 6).all()  # 0.07 × 100 is 7 points, though the float product is above 7.
    assert follows(x.min(axis=1), lambda k: (k + 1) / 94, np.arange(0, 93, 4))
    assert follows(x - x.min(axis=1, keepdims=True), lambda k: (k + 1) / 7, np.arange(6))
    assert (np.where(y < 0, x, -1).max(axis=1) < np.where(y > 0, x, 100).min(axis=1)).all()


def test_label_noise_has_its_size():
    clean, flipped, blurred = (
        list(played(h.Ramps(), adversary, 200, horizon=60))[1]
        for adversary in (a.IID(), a.IID(0.2), a.Regression(0.05))
    )
    assert agrees((clean != flipped)[clean != 0], 0.2)
    assert agrees((blurred - clean)[np.abs(clean) < 0.7] ** 2, 0.05**2)
    assert np.abs(blurred).max() == 1


def test_with_a_measure_a_window_is_the_measure_on_a_share_sigma_of_its_mass():
    weights = np.array([1, 0, 4, 2, 3, 10, 0, 20])
    x, _, _ = played(h.Thresholds(8), a.Alternating(), 500, measure=weights, sigma=0.25, horizon=40)
    assert follows(x, lambda k: np.cumsum(weights)[k] / 10, np.arange(5))


def test_alternating_labels_alternate_within_each_cell():
    table = h.Table([[1, 1, -1, 1, -1], [1, -1, 1, 1, -1]])  # Points 0 and 3 are one cell.
    x, y, _ = played(table, a.Alternating(), 20, sigma=0.8, horizon=50)
    assert set(x.ravel()) == {0, 1, 2, 3}
    for points, labels in zip(x, y, strict=True):
        for cell in ([0, 3], [1], [2]):
            visits = labels[np.isin(points, cell)]
            np.testing.assert_array_equal(visits, np.resize([1, -1], len(visits)))


def test_the_contrarian_opposes_the_last_prediction_on_the_cell():
    columns = played(h.Blocks(12, 3), a.Contrarian(), 10, learners.FTPL(), sigma=1, horizon=60)
    for trial in zip(*columns, strict=True):
        last = {}
        for x, y, prediction in zip(*trial, strict=True):
            assert y == -last.get(x // 4, -1)
            last[x // 4] = prediction


def test_bisection_keeps_the_half_that_the_majority_agrees_with():
    x, y, _ = played(h.Thresholds(256), a.Bisection(), 60, sigma=1 / 16, horizon=4 * 151)
    assert agrees(y.ravel(), 0)
    for points, labels in zip(x.reshape(60, 4, -1), y.reshape(60, 4, -1), strict=True):
        doubtful = list(range(257))
        for window, votes in zip(points, labels, strict=True):
            middle = doubtful[(len(doubtful) - 1) // 2]
            assert middle - 7 <= window.min() <= middle - 6 and middle + 7 <= window.max() <= middle + 8
            doubtful = [theta for theta in doubtful if (theta <= middle) == (votes.sum() > 0)]


def test_a_drifting_window_crosses_the_domain_and_its_target_fades():
    x, _, _ = played(h.Thresholds(100), a.Drifting(), 5, sigma=0.01, horizon=100)
    assert (np.diff(x) % 100 == 1).all()
    _, y, _ = played(h.Blocks(1, 1), a.Drifting(changes=2), 20_000, horizon=8)
    for t, kept in enumerate([1, 0.75, 0.5, 0.25, 0, 0]):
        assert agrees(y[:, 0] * y[:, t], kept)


def test_the_hinted_instances_of_appendix_f():
    x, y, _ = played(h.Blocks(12, 3), a.HintedRealizable(), 300, learners.Hinted(), horizon=9, hints=2)
    assert set(np.ravel(x - np.arange(9) % 3 * 4)) == {0, 1}
    assert (y[:, :3] == y[:, 3:6]).all() and agrees(y[:, :3].ravel(), 0)
    x, y, _ = played(h.Blocks(12, 3, 0.25), a.HintedAlternating(), 2, learners.Hinted(), horizon=9)
    assert x[1].tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert y[1].tolist() == [1, -1, 1] * 3


def test_decoys_hide_the_point_and_change_nothing_else():
    class Reader(learners.FTL):
        reads_hints = True

        def predict(self, batch, state, t, x):
            seen.append(batch.hints(range(t, t + 1))[:, 0])
            return super().predict(batch, state, t, x)

    seen = []
    x, y, _ = played(h.Thresholds(10**6), a.IID(0.1), 400, Reader(), horizon=20, hints=5)
    plain_x, plain_y, _ = played(h.Thresholds(10**6), a.IID(0.1), 400, horizon=20)
    assert (x == plain_x).all() and (y == plain_y).all()
    hints = torch.stack(seen, dim=1).numpy()
    assert follows((hints == x[..., None]).argmax(axis=2), lambda k: (k + 1) / 5, np.arange(4))
    assert agrees(hints[hints != x[..., None]], (10**6 - 1) / 2)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("hypotheses", [h.Thresholds(9), h.Ramps(9, 5)], ids=["binary", "real"])
def test_regret_is_against_the_best_hypothesis_so_far_at_each_recorded_round(hypotheses, loss):
    result = simulate(hypotheses, learners.Hedge(), a.Regression(0.7), horizon=300, trials=3, loss=loss, sigma=0.5)
    trace = result.trace(2)
    formula = {"zero_one": lambda p, y: (1 - p * y) / 2, "absolute": lambda p, y: abs(p - y) / 2}.get(
        loss, lambda p, y: (p - y) ** 2 / 4
    )
    best = formula(hypotheses.table().numpy()[:, trace["x"]], trace["y"]).cumsum(axis=1).min(axis=0)
    regret = formula(trace["prediction"], trace["y"]).cumsum() - best
    assert result.rounds[-1] == 300 and len(result.rounds) < 300
    np.testing.assert_allclose(result.regret[2], regret[result.rounds - 1], atol=1e-10)


def test_few_samples_on_a_large_domain_have_the_law_of_many_cells():
    """Below n = |X|/32 the perturbation is drawn as a list. This is Algorithm 2 as printed."""
    points, y = np.array([1500, 6000, 3000, 1500, 7000, 3000]), np.array([-1, 1, 1, -1, 1, 1])
    truth, rng = [], np.random.default_rng(0)
    for _ in range(3000):
        mistakes = 0
        for t in range(6):
            count = rng.poisson(10)
            x, labels = (
                np.append(points[:t], rng.integers(8192, size=count)),
                np.append(y[:t], rng.choice([-1, 1], count)),
            )
            thetas = np.sort(np.append(0, x + 1))
            theta = thetas[((x >= thetas[:, None]) != (labels > 0)).sum(axis=1).argmin()]
            mistakes += (points[t] >= theta) != (y[t] > 0)
        truth.append(mistakes)
    for n in (10, 20):
        regret = simulate(h.Thresholds(8192), learners.FTPL(n=n), a.Replay(points, y), trials=20_000).regret[:, -1]
        assert alike(regret, truth) == (n == 10)
