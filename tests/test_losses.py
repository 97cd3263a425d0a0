"""A user's loss is held to what it claims."""

import pytest
import torch

from simtorch import Loss, SimtorchError, adversaries, hypotheses, learners, simulate
from simtorch.losses import LOSSES


def play(loss, learner):
    game = {"horizon": 4, "trials": 2, "hints": 1, "backend": "torch"}
    return simulate(hypotheses.Blocks(), learner, adversaries.IID(), loss=loss, **game)


def step(prediction, y):
    return (prediction * y <= 0).double()


@pytest.mark.parametrize(
    ("loss", "message"),
    [
        (Loss(lambda p, y: (p - y).abs() / 2, 0.05), "lipschitz is 0.05, but the loss has a slope of 0.5"),
        (Loss(lambda p, y: (p - y) ** 2 / 4, 0.5), "slope of 0.99"),
        (Loss(lambda p, y: (p - y).abs(), 1), "is 2 for the prediction -1 and the label 1"),
        (Loss(lambda p, y: (p * y).log(), 1), "is nan"),
        (Loss(lambda p, y: torch.sin((p - y).abs() * torch.pi / 4), 1), "not convex"),
        (Loss(lambda p, y: (p - y).abs().mean() / 2, 1), "shape"),
        (Loss(step, 1, convex=False), "slope of 128"),
    ],
)
def test_a_false_claim_is_refused_before_the_game(loss, message):
    with pytest.raises(SimtorchError, match=message):
        play(loss, learners.Hinted())


def test_a_proper_learner_needs_no_smooth_loss():
    assert play(Loss(step, 1), learners.Hedge()).regret.tolist() == play("zero_one", learners.Hedge()).regret.tolist()


@pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
def test_the_built_in_losses_keep_their_claims(loss):
    assert loss.counts_mistakes
    Loss(loss.function, loss.lipschitz).check(real_values=True, real_labels=True, improper=True)
    with pytest.raises(SimtorchError, match="slope"):
        Loss(loss.function, 0.98 * loss.lipschitz).check(real_values=True, real_labels=True, improper=True)


def test_counting_mistakes_is_read_off_the_function():
    assert Loss(step, 1).counts_mistakes
    assert not Loss(lambda p, y: (p - y).abs() / 4, 1).counts_mistakes
