"""The algorithms that Corollary 4.3 improves on, against their printed rules, where a cell holds several points."""

import math

import numpy as np
import pytest
from support import printed
from support.tolerance import LIMIT, agrees, alike, stderr

from simtorch import adversaries, hypotheses, learners, simulate
from simtorch.cli import jobs
from simtorch.cli.composer import Composer
from simtorch.learners import ContextFTPL, KakadeKalai, KalaiVempala

# Three cells, of 7, 4 and 1 points. Points 5, 6 and 11 are never announced, and others many times.
TABLE = np.array([[-1, -1, -1], [-1, -1, 1], [-1, 1, 1], [1, 1, 1], [1, -1, 1]]).repeat([7, 4, 1], axis=1)
POINTS = np.array([0, 7, 1, 0, 8, 2, 7, 3, 0, 9, 4, 7, 0, 10, 1, 7])
LABELS, HINTS, T = TABLE[4, POINTS], POINTS[:, None], len(POINTS)


class ByCell(learners.PerturbedLeader):
    """The mistake of giving a cell one draw, and not one for each of its points."""

    def __init__(self, noise):
        self.noise = noise

    def noise_for(self, game):
        return self.noise


# The printed rule, the hints, ours, and one that must differ.
CASES = {
    "kakade_kalai": (printed.kakade_kalai, HINTS, KakadeKalai(), ByCell(learners.FiniteNoise(range(-2, 3)))),
    "context_ftpl": (lambda s: printed.context_ftpl(s, False), None, ContextFTPL(), ByCell(learners.LaplaceNoise(0.6))),
    "context_ftpl with hints": (lambda s: printed.context_ftpl(s, True, 1), HINTS, ContextFTPL(1), ContextFTPL(2**0.5)),
    "kalai_vempala": (printed.kalai_vempala, None, KalaiVempala(), ByCell(learners.UniformNoise(0.6, per="point"))),
}


@pytest.mark.parametrize("name", CASES)
def test_it_agrees_with_its_printed_rule(name):
    rule, hints, right, wrong = CASES[name]
    setting = printed.Setting(TABLE, POINTS, LABELS, hints, "zero_one", None, np.random.default_rng(1))
    truth = [setting.regret(rule(setting)) for _ in range(1000)]
    game = hypotheses.Table(TABLE), adversaries.Replay(POINTS, LABELS, hints)
    ours, mistaken = (simulate(game[0], learner, game[1], trials=8000) for learner in (right, wrong))
    assert ours.summary["engine"]["kernel"]
    assert alike(ours.regret[:, -1], truth)
    assert not alike(mistaken.regret[:, -1], truth)


@pytest.mark.slow
@pytest.mark.parametrize("size", [12, 48])
@pytest.mark.parametrize(
    ("learner", "rule"),
    [(KakadeKalai(), printed.kakade_kalai), (ContextFTPL(), lambda s: printed.context_ftpl(s, True))],
)
def test_each_trial_has_its_own_announced_points(learner, rule, size):
    blocks, rng = hypotheses.Blocks(size, 2), np.random.default_rng(2)
    table, truth = blocks.table().numpy(), []
    for x in rng.integers(size, size=(1000, T)):
        setting = printed.Setting(table, x, table[rng.integers(4), x], x[:, None], "zero_one", None, rng)
        truth.append(setting.regret(rule(setting)))
    game = blocks, learner, adversaries.IID(whole_domain=True)
    ours = simulate(*game, horizon=T, hints=1, trials=8000)
    assert alike(ours.regret[:, -1], truth)
    assert (simulate(*game, horizon=T, hints=1, trials=30, backend="torch").regret == ours.regret[:30]).all()


def test_context_ftpl_tunes_each_trial_for_its_own_points():
    """One point is announced in a quarter of the trials with two rounds on four points, and otherwise two are."""
    game = hypotheses.Blocks(4, 1), ContextFTPL(), adversaries.IID(whole_domain=True)
    summary = simulate(*game, horizon=2, hints=1, trials=2).summary
    bound = 2 * math.sqrt(2 * 10 * math.log(2)) * (1 / 4 + 3 / 4 * 2**0.25)
    assert abs(summary["bound"]["value"] - bound) <= LIMIT * summary["bound"]["stderr"]


def test_kalai_vempala_has_its_exact_regret_on_alternating_labels():
    """On one point it always misses the +1, and misses the -1 that follows with chance ε."""
    result = simulate(hypotheses.Blocks(1, 1), KalaiVempala(), adversaries.Alternating(), horizon=100, trials=4000)
    assert agrees(result.regret[:, -1], 50 * 0.1)
    assert result.summary["bound"]["value"] == pytest.approx(2 * math.sqrt(100))


def test_the_creeping_window_moves_with_each_mistake():
    game = hypotheses.Thresholds(1000), learners.FTL(), adversaries.Creeping(epsilon=1 / 8)
    play = simulate(*game, horizon=40, sigma=0.1, trials=1).trace()
    mistakes = np.cumsum(np.append(0, np.asarray(play["prediction"][:-1]) > 0))
    offset = np.asarray(play["x"]) - np.minimum(125 * mistakes, 900)
    assert (np.asarray(play["y"]) == -1).all() and mistakes[-1] > 8
    assert ((offset >= 0) & (offset < 100)).all()


@pytest.mark.slow
def test_the_creeping_window_forces_the_mistakes_of_a_plain_loop():
    rng, size, horizon, trials = np.random.default_rng(0), 8192, 1024, 2000
    step, threshold, mistakes = math.sqrt(3 / 16 / horizon) * size, np.zeros(trials), np.zeros(trials)
    for _ in range(horizon):
        x = np.minimum(np.floor(mistakes * step), 6144) + rng.integers(2048, size=trials)
        mistakes, threshold = mistakes + (x >= threshold), np.maximum(threshold, x + 1)
    game = hypotheses.Thresholds(size), learners.FTL(), adversaries.Creeping()
    result = simulate(*game, horizon=horizon, sigma=1 / 4, trials=200)
    found = result.regret[:, -1]
    assert alike(found, mistakes)
    assert found.mean() - LIMIT * stderr(found) > result.summary["parameters"]["erm_lower_bound"] == math.sqrt(768)


def test_a_key_of_one_learner_in_a_race_reaches_that_learner():
    small = ["instance=realizable", "horizon=8", "hypotheses.domain_size=16", "hypotheses.dim=2"]
    request = jobs.expand(Composer(), ["experiment=small_domain", "learner.n=5", *small], multirun=False)
    sizes = {job.config["learner"]["name"]: job.config["learner"].get("n") for job in request.jobs}
    assert sizes == {"small_domain_ftpl": 5, "context_ftpl": None, "kalai_vempala": None}
