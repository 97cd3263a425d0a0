"""Mistakes in a user's parts, and learners driven step by step."""

import numpy as np
import pytest
import torch

from simtorch import Loss, Online, SimtorchError, adversaries, check, hypotheses, learners, simulate

LINE = hypotheses.Thresholds(8)


class Echo(learners.Learner):
    """Repeats the last label, but in round 3 predicts `slip(x)`."""

    def __init__(self, slip=None):
        self.slip = slip

    def init(self, batch):
        return {"last": batch.zeros() + 1}

    def predict(self, batch, state, t, x):
        return self.slip(x) if self.slip and t == 3 else state["last"]

    def update(self, batch, state, t, x, y):
        state["last"] = y


class Uniform(adversaries.Adversary):
    """In round 3, names `named` or gives `label`."""

    def __init__(self, named=None, label=1.0):
        self.named, self.label = named, label

    def distribution(self, batch, state, rounds):
        return self.named if self.named is not None and 3 in rounds else adversaries.Window(0, 8)

    def labels(self, batch, state, rounds, x):
        return batch.zeros(1) + (self.label if 3 in rounds else 1)


class Free(hypotheses.Linear):
    """Every labelling. `spoil` changes the oracle's answer."""

    domain_size = dim = 8

    def __init__(self, spoil):
        self.spoil = spoil

    def maximise(self, trials, weights):
        return self.spoil(trials.signs(weights > 0), weights.abs().sum(dim=1))


LEARNER_SLIPS = [
    (lambda x: x[:, None] * 0, r"prediction in round 3 must be a tensor of shape \[5\].*\[5, 1\]"),
    (lambda x: x * np.nan, "prediction was NaN in round 3"),
    (lambda x: x * 0 + 2, r"outside \[-1, 1\] in round 3"),
    (lambda x: 1 / 0, r"learner failed in round 3, at .*test_own_parts.py:\d+: ZeroDivisionError"),
]


@pytest.mark.parametrize(
    ("parts", "pattern"),
    [
        *(({"learner": Echo(slip)}, pattern) for slip, pattern in LEARNER_SLIPS),
        ({"adversary": Uniform(adversaries.Window(0, 3))}, "not σ-smooth in round 3"),
        ({"adversary": Uniform(adversaries.Probabilities(torch.eye(8)[:1]))}, "not σ-smooth in round 3"),
        ({"adversary": Uniform(adversaries.Probabilities(torch.ones(1, 8)))}, "did not sum to 1 in round 3"),
        ({"adversary": Uniform(label=np.nan)}, "label was NaN in round 3"),
        (
            {"loss": Loss(lambda prediction, y: (prediction - y).abs() + 2, 1)},
            r"loss is 2 .* in \[0, 1\] \(before round 1",
        ),
        ({"hypotheses": Free(lambda h, gain: (h, gain * np.nan))}, "oracle.* NaN.*in round 1"),
        ({"hypotheses": Free(lambda h, gain: (h, gain[:, None]))}, r"oracle.*in round 1.*shape \[5"),
    ],
)
def test_a_run_names_the_round_and_the_cause(parts, pattern):
    parts = {"hypotheses": LINE, "learner": Echo(), "adversary": Uniform(), **parts}
    with pytest.raises(SimtorchError, match=pattern):
        simulate(**parts, horizon=6, trials=5, sigma=0.5)


class Forgetful(Echo):
    def init(self, batch):
        self.rounds = 0
        return super().init(batch)

    def predict(self, batch, state, t, x):
        self.rounds += 1
        return batch.zeros() + (self.rounds == t)


@pytest.mark.parametrize(
    ("parts", "pattern"),
    [
        ({"learner": Echo(lambda x: torch.rand(len(x)))}, "global generator"),
        ({"learner": Echo(lambda x: x * 0 + x.double().mean() / 8)}, "round 3 changes in a batch of another size"),
        ({"hypotheses": Free(lambda h, gain: (h, gain / 2))}, "but its hypothesis loses"),
        ({"hypotheses": Free(lambda h, gain: (h.clamp(min=0), gain))}, "must be ±1"),
        ({"learner": Forgetful()}, "after a restart"),
    ],
)
def test_check_finds_what_one_run_cannot(parts, pattern):
    with torch.random.fork_rng(), pytest.raises(SimtorchError, match=pattern):
        check(**{"hypotheses": LINE, "learner": Echo(), "adversary": Uniform(), **parts})


BUILDING_BLOCKS = ("Bound", "Learner", "PerturbedLeader", "ProperLearner")
BUILT_IN = [name for name in learners.__all__ if name not in BUILDING_BLOCKS and not name.endswith("Noise")]


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_learner_plays_step_by_step_as_in_the_simulator(name):
    random, learner = np.random.default_rng(0), getattr(learners, name)()
    horizon = 4 if name == "Minimax" else 12
    x, y = random.integers(0, 8, horizon), random.choice([-1, 1], horizon)
    hints = x[:, None] if learner.reads_hints else None
    expected = simulate(LINE, learner, adversaries.Replay(x, y, hints), trials=2, seed=4).trace(0)["prediction"]
    player = Online(LINE, learner, horizon=horizon, sigma=1 / 8, seed=4, hints=hints)
    for point, label, prediction in zip(x, y, expected, strict=True):
        assert player.predict(point) == prediction
        player.update(label)


@pytest.mark.parametrize(("slip", "pattern"), LEARNER_SLIPS[1:])
def test_step_by_step_mistakes(slip, pattern):
    player = Online(LINE, Echo(slip), horizon=3)
    for _ in range(2):
        player.update(player.predict(0))
    with pytest.raises(SimtorchError, match=pattern):
        player.predict(0)


def test_calls_out_of_turn_leave_the_player_usable():
    player = Online(LINE, learners.FTL(), horizon=1)
    for call, value, words in ((player.update, 1, "Call predict"), (player.predict, 8, "from 0 to 7")):
        with pytest.raises(SimtorchError, match=words):
            call(value)
    assert player.predict(3) == 1
    for call, value, words in ((player.predict, 3, "Call update"), (player.update, 0, "must be -1 or 1")):
        with pytest.raises(SimtorchError, match=words):
            call(value)
    player.update(torch.tensor(-1))
    with pytest.raises(SimtorchError, match="larger horizon"):
        player.predict(3)
