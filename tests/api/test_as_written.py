"""A user's code is played as written, and `check` finds where it breaks its word."""

import dataclasses
import functools
import threading

import numpy as np
import pytest
import torch

from simtorch import Loss, SimtorchError, adversaries, check, hypotheses, learners, simulate, solve
from simtorch.protocol.kernel import Kernel

SPACE, NOISY = hypotheses.Thresholds(12), adversaries.IID(0.2)
SMALL = {"horizon": 6, "trials": 8}


def leader(batch, state, weights):
    return batch.oracle(state["history"], weights).hypothesis


def noise(batch, t, name="w"):
    return 3 * batch.stream(name).normal(t, batch.game.hypotheses.cells)


def first_row(self, batch, state, t):
    return batch.zeros(dtype=torch.int64)


class Wrapped(learners.FTPL):
    choose = functools.wraps(learners.FTPL.choose)(lambda self, *arguments: first_row(self, *arguments))


class Contributed(learners.FTPL):
    __module__ = "simtorch.learners.ftpl"

    def choose(self, batch, state, t):
        return first_row(self, batch, state, t)

    choose.__module__ = __module__


class Forgetting(learners.ProperLearner):
    def update(self, batch, state, t, x, y):
        pass


class BehindOurs(learners.FTL, Forgetting):
    """Our `update` comes first, and its `super()` reaches the user's."""


def patched():
    learner = learners.FTPL()
    vars(learner)["choose"] = functools.partial(first_row, learner)
    return learner


@pytest.mark.parametrize("learner", [Wrapped(), Contributed(), BehindOurs(), patched()], ids=type)
def test_an_override_is_played_however_it_is_written(learner):
    """Row 0 says +1 everywhere, and so errs in each round."""
    result = simulate(SPACE, learner, adversaries.Replay(range(12), [-1] * 12), trials=3)
    assert "has its own" in result.summary["engine"]["reason"]
    assert (result.regret[:, -1] == 12).all()


def test_a_method_that_is_replaced_on_our_own_class_is_played(monkeypatch):
    monkeypatch.setattr(learners.PerturbedLeader, "choose", first_row)
    result = simulate(SPACE, learners.FTPL(), adversaries.Replay(range(12), [-1] * 12), trials=3)
    assert (result.regret[:, -1] == 12).all()


def test_the_solver_heeds_an_attribute_that_changes_the_play():
    class Adapting(learners.Hedge):
        adapts = True

    solution = solve(hypotheses.Thresholds(2), Adapting(), horizon=4, sigma=0.5)
    assert solution.worst_case is None and "overrides `adapts`" in solution.reasons["worst_case"]


@pytest.mark.parametrize("name", ["width", "bound", "notes", "update", "init", "told"])
def test_a_field_that_hides_a_method_is_named(name):
    hiding = dataclasses.make_dataclass("Mine", [(name, float, 0.5)], bases=(learners.FTPL,), frozen=True)
    with pytest.raises(SimtorchError, match=f"Mine has a field named `{name}`.*another name"):
        simulate(SPACE, hiding(), NOISY, **SMALL)


def test_a_class_may_hide_a_method_until_a_game_needs_it():
    class Mine(hypotheses.Thresholds):
        table = torch.zeros(3)

    simulate(Mine(12), learners.FTL(), NOISY, **SMALL)
    with pytest.raises(SimtorchError, match="Mine has a field named `table`"):
        simulate(Mine(12), learners.CoverHedge(), NOISY, **SMALL)


ROWS = np.random.default_rng(1).choice([-1, 1], (5, 12))


@pytest.mark.parametrize(
    "space", [hypotheses.Table(ROWS), hypotheses.Thresholds(4), hypotheses.Blocks(12, 2)], ids=type
)
@pytest.mark.parametrize("trials", [5, 3], ids=["as many trials as rows", "fewer"])
def test_each_trial_may_weigh_its_example(space, trials):
    """The least weighted loss, by brute force over the table."""
    table, losses, least = space.table(), torch.zeros(trials, space.size, dtype=torch.float64), []

    class Weighing(learners.FTL):
        def update(self, batch, state, t, x, y):
            weight = batch.stream("weight").uniform(t)
            batch.oracle.record(state["history"], t, x, y, scale=weight)
            losses.add_(weight[:, None] * (y[:, None] != table[:, x].T))
            least.append((batch.oracle(state["history"]).value, losses.amin(dim=1)))

    simulate(space, Weighing(), adversaries.IID(0.4), horizon=9, trials=trials, sigma=1)
    assert len(least) == 9
    for found, true in least:
        torch.testing.assert_close(found, true)


def test_a_scale_of_another_shape_is_refused():
    class Weighing(learners.FTL):
        def update(self, batch, state, t, x, y):
            batch.oracle.record(state["history"], t, x, y, scale=batch.zeros(5))

    with pytest.raises(SimtorchError, match=r"`scale`.*shape \[8\].*shape \[8, 5\]"):
        simulate(hypotheses.Table(ROWS), Weighing(), NOISY, **SMALL)


def test_hints_that_the_game_lacks_are_named():
    class Reading(learners.FTL):
        reads_hints = True

        def choose(self, batch, state, t):
            return batch.hints(range(t, t + 1))

    with pytest.raises(SimtorchError, match=r"without hints\. Give the run hints=K"):
        simulate(SPACE, Reading(), NOISY, **SMALL)


def test_a_loss_that_rounds_past_one_is_played():
    loss = Loss(lambda prediction, y: (1 - prediction * y) / 2 * (1 + 2e-16), 0.5)
    rounded, exact = (simulate(SPACE, learners.FTL(), NOISY, loss=one, **SMALL) for one in (loss, "zero_one"))
    np.testing.assert_allclose(rounded.summary["best_loss"]["mean"], exact.summary["best_loss"]["mean"])


class DrawsTwice(learners.ProperLearner):
    def choose(self, batch, state, t):
        return leader(batch, state, noise(batch, t) - noise(batch, t))


class DrawsInPublic(learners.ProperLearner):
    def choose(self, batch, state, t):
        return leader(batch, state, noise(batch, t, "/w"))


class SharesABuffer(learners.ProperLearner):
    threadsafe = True

    def choose(self, batch, state, t):
        buffer = batch.game.once(("buffer", batch.size), lambda: batch.zeros(12))
        return leader(batch, state, buffer.copy_(noise(batch, t)))


class KeepsPrefix(hypotheses.Thresholds):
    threadsafe = True

    def maximise(self, trials, weights):
        vars(self)["prefix"] = weights
        return super().maximise(trials, self.prefix)


class LogsTheBatch(learners.FTL):
    def update(self, batch, state, t, x, y):
        super().update(batch, state, t, x, y)
        batch.log("centred", y - y.mean())


@pytest.mark.parametrize(
    ("space", "learner", "message"),
    [
        (SPACE, DrawsTwice(), 'the stream "w" twice'),
        (SPACE, DrawsInPublic(), 'the stream "/w".*could read'),
        (SPACE, SharesABuffer(), "says it is `threadsafe` is not"),
        (KeepsPrefix(12), learners.FTPL(), "says it is `threadsafe` is not"),
        (SPACE, LogsTheBatch(), "'centred' changes in a batch of another size"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_check_finds(space, learner, message):
    with pytest.raises(SimtorchError, match=message):
        check(space, learner, NOISY, **SMALL)


def test_check_passes_sound_code_that_looks_like_those():
    lock = threading.Lock()

    class Careful(learners.ProperLearner):
        threadsafe = True

        def choose(self, batch, state, t):
            with lock:
                return leader(batch, state, noise(batch, t) - noise(batch, t, "v"))

        def update(self, batch, state, t, x, y):
            super().update(batch, state, t, x, y)
            noise(batch, t)

    assert check(hypotheses.HazanKoren(3), Careful(), NOISY, **SMALL) is None


def test_check_compares_the_kernel_with_the_definition(monkeypatch):
    wrong = Kernel("always +1", lambda batch, state, stretch: torch.ones_like(stretch.y))
    monkeypatch.setattr("simtorch.api.plays.find_kernel", lambda match, device, target: wrong if target else "plain")
    with pytest.raises(SimtorchError, match="between the fast code and plain torch"):
        check(SPACE, learners.FTPL(), NOISY, **SMALL)
