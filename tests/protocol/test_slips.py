"""Each likely slip in a user's learner gets one message that says what to write."""

import numpy as np
import pytest
import torch

from simtorch import Online, SimtorchError, adversaries, hypotheses, learners, simulate

CLASSES = {
    "thresholds": hypotheses.Thresholds(12),
    "blocks": hypotheses.Blocks(12, 3),
    "table": hypotheses.Table([[1] * 12, [1] * 6 + [-1] * 6]),  # Its rows, 0 and 1, would pass for predictions.
}


def noise(batch, t, columns=None):
    return batch.stream("noise").normal(t, columns or batch.game.hypotheses.cells)


def answer(batch, state, t):
    return batch.oracle(state["history"], noise(batch, t))


def learner_with(**methods):
    """A correct FTPL, but for `methods`."""
    methods = {"choose": lambda *arguments: answer(*arguments).hypothesis} | methods
    return type("Mine", (learners.ProperLearner,), {name: staticmethod(f) for name, f in methods.items()})()


def weighing(weights):
    return {"choose": lambda batch, state, t: batch.oracle(state["history"], weights(batch, t)).hypothesis}


def play(learner, name="thresholds", **keywords):
    return simulate(CLASSES[name], learner, adversaries.IID(0.3), horizon=6, trials=5, backend="torch", **keywords)


SLIPS = {
    "choose gives the answer": ({"choose": answer}, r"whole answer\. `choose` must return .*\.hypothesis`"),
    "choose gives the value": ({"choose": lambda *a: answer(*a).value}, r"least loss.*\.hypothesis`"),
    "choose gives nothing": ({"choose": lambda *a: None}, "this one is None. `choose` must return"),
    "predict gives the answer": ({"predict": lambda *a: answer(*a[:3])}, "whole answer.*oracle.evaluate"),
    "predict gives the value": ({"predict": lambda *a: answer(*a[:3]).value}, "least loss.*oracle.evaluate"),
    "predict gives a hypothesis": ({"predict": lambda *a: answer(*a[:3]).hypothesis}, "a hypothesis.*oracle.evaluate"),
    "one weight a trial": (weighing(lambda b, t: b.stream("w").normal(t)), r"\[trials, cells\].*shape \[5\]\. Draw"),
    "turned weights": (weighing(lambda b, t: noise(b, t).T), r"\[trials, cells\], here \[5, "),
    "NumPy weights": (weighing(lambda b, t: noise(b, t).numpy()), "ndarray.*torch.as_tensor"),
    "NaN weights": (weighing(lambda b, t: noise(b, t).log()), "weight for the oracle is NaN"),
    "a shape for a draw": (weighing(lambda b, t: b.stream("w").normal(t, (5, 12))), "a count, not a shape"),
    "the state as the history": (
        {"choose": lambda b, state, t: b.oracle(state, noise(b, t)).hypothesis},
        r'whole state\. Give `state\["history"\]`',
    ),
    "weights as the history": ({"choose": lambda b, state, t: b.oracle(noise(b, t))}, "must be a history, but is a"),
    "the state recorded": ({"update": lambda b, state, *a: b.oracle.record(state, *a)}, "whole state"),
    "both labels, state": (
        {"predict": lambda b, s, t, x: b.oracle.both_labels(s, noise(b, t), x)},
        "whole state",
    ),
    "init without the base's": ({"init": lambda b: {"count": b.zeros()}}, r"super\(\)\.init\(batch\)"),
    "update returns a state": ({"update": lambda b, state, t, x, y: state | {"last": y}}, "in place"),
    "bound gives a float": ({"bound": lambda b: 3.0}, r"learners\.Bound\(value.*type float"),
    "bound gives NaN": ({"bound": lambda b: learners.Bound(np.nan, "")}, "`Bound` is NaN"),
    "rates gives a float": ({"rates": lambda game: 0.5}, "dict of exponents"),
    "logarithms gives nothing": ({"logarithms": lambda game: None}, "`logarithms` must be a number"),
    "bound gives a matrix": ({"bound": lambda b: learners.Bound(b.zeros(2), "")}, "one draw for each trial"),
}


@pytest.mark.filterwarnings("ignore:Using a non-tuple sequence")  # Torch's, on a tensor that is taken for a history.
@pytest.mark.parametrize("name", CLASSES)
@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_named(slip, name):
    methods, message = SLIPS[slip]
    with pytest.raises(SimtorchError, match=message):
        play(learner_with(**methods), name)


@pytest.mark.slow
@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_is_named_where_the_oracle_is_compiled(slip):
    methods, message = SLIPS[slip]
    with pytest.raises(SimtorchError, match=message):
        simulate(CLASSES["thresholds"], learner_with(**methods), adversaries.IID(), horizon=6, trials=5)


@pytest.mark.parametrize("slack", [0, 1])
def test_weights_for_points_are_told_from_weights_for_cells(slack):
    with pytest.raises(SimtorchError, match=r"groups its 12 points into 2 cells.*not `domain_size`"):
        play(learner_with(**weighing(lambda batch, t: noise(batch, t, 12))), "table", oracle_slack=slack)


@pytest.mark.parametrize("slip", ["predict gives a hypothesis", "update returns a state", "bound gives a float"])
def test_a_slip_is_named_in_the_base_of_a_mixture(slip):
    methods, message = SLIPS[slip]
    with pytest.raises(SimtorchError, match=message):
        play(learners.UnknownSigma(learner_with(**methods), sigma_min=0.5), sigma=0.5)


@pytest.mark.parametrize(
    ("maximise", "message"),
    [(lambda _, w: w.sign(), "two tensors"), (lambda _, w: (w.argmax(1), w.amax(1)), "write `evaluate` too")],
)
def test_a_slip_in_a_class_is_named(maximise, message):
    kind = type("Mine", (hypotheses.Linear,), {"domain_size": 4, "dim": 1, "maximise": staticmethod(maximise)})
    with pytest.raises(SimtorchError, match=message):
        simulate(kind(), learners.FTL(), adversaries.Alternating(), horizon=3, trials=2, backend="torch")


def test_online_names_slips_too():
    player = Online(CLASSES["blocks"], learner_with(predict=lambda b, *_: b.oracle(None, np.ones(3))), horizon=2)
    with pytest.raises(SimtorchError, match="must be a history, but is None"):
        player.predict(0)


@pytest.mark.parametrize("name", CLASSES)
def test_weights_that_broadcast_play_as_if_written_out(name):
    def row(batch, t):
        return 3 * torch.cos(t * batch.arange(batch.game.hypotheses.cells).double())

    short, whole = (learner_with(**weighing(w)) for w in (row, lambda batch, t: batch.zeros(1) + row(batch, t)))
    np.testing.assert_array_equal(play(short, name).regret, play(whole, name).regret)


def test_harmless_forms_pass():
    def update(batch, state, t, x, y):
        batch.oracle.record(state["history"], t, x, y)
        return state

    result = play(learner_with(update=update, bound=lambda _: learners.Bound(torch.tensor(4.0), "a guess")))
    np.testing.assert_array_equal(result.regret, play(learner_with()).regret)
    assert result.summary["bound"] == {"value": 4.0, "stderr": 0.0, "source": "a guess"}
