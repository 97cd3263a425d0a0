"""Which edits to a user's code a restart notices, where that code has no file, as in a notebook."""

import numpy as np
import pytest

from simtorch import SimtorchError, adversaries, hypotheses, simulate

CELL = '''
import functools
import numpy as np
from simtorch import Loss, adversaries, hypotheses, learners

SCALE = 0.5
WEIGHTS = np.ones(3)
UNUSED = 1
SEEN = {}

@functools.cache
def factor(power=1):
    return SCALE**power * WEIGHTS[1]

def scaler(by):
    return lambda value: value * by

class Base(learners.Learner):
    def init(self, batch):
        return {"last": batch.zeros() + 1}

    def update(self, batch, state, t, x, y):
        state["last"] = y

class Mine(Base):
    """Repeats the last label."""
    sign = 1

    def __init__(self, shrink):
        self.shrink, self.calls = shrink, 0

    def predict(self, batch, state, t, x):
        self.calls += 1
        SEEN[t] = True
        return self.shrink(state["last"] * factor() * self.sign)  # As it was.

class Noisy(adversaries.IID):
    def labels(self, batch, state, rounds, x):
        return +super().labels(batch, state, rounds, x)

class Line(hypotheses.Thresholds):
    def describe(self, hypothesis):
        return "a threshold"

parts = dict(
    hypotheses=Line(8), learner=Mine(scaler(0.9)), adversary=Noisy(0.3), loss=Loss(lambda p, y: (p - y).abs() / 2, 0.5)
)
'''
SMALL = {"horizon": 6, "sigma": 0.5, "device": "cpu", "backend": "torch", "threads": 1}

pytestmark = pytest.mark.usefixtures("without_pictures")


def parts(old="", new=""):
    """Run the cell, with one edit."""
    assert old in CELL
    scope = {"__name__": "__main__"}
    exec(compile(CELL.replace(old, new), "<cell>", "exec"), scope)
    return scope["parts"]


@pytest.fixture
def folder(tmp_path):
    simulate(**parts(), trials=3, out=tmp_path, **SMALL)
    return tmp_path


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("* self.sign", "/ self.sign", "learner .*Mine.predict"),
        ('["last"] = y', '["last"] = -y', "Base.update"),
        ("SCALE = 0.5", "SCALE = 0.25", "played again"),
        ("np.ones(3)", "np.ones(3) / 2", "played again"),
        ("power=1", "power=2", "played again"),
        ("sign = 1", "sign = -1", "Mine.sign"),
        ("scaler(0.9)", "scaler(0.8)", "learner.shrink"),
        ("+super()", "-super()", "adversary .*Noisy.labels"),
        ("a threshold", "a step", "hypotheses .*Line.describe"),
        ("(p - y).abs() / 2", "(p - y).abs() / 4", "of the loss"),
    ],
)
def test_an_edit_is_refused_and_named(folder, old, new, named):
    for trials in (3, 5):
        with pytest.raises(SimtorchError, match=f"{named}.*on_change=restart.*on_change=continue"):
            simulate(**parts(old, new), trials=trials, out=folder, **SMALL)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("UNUSED = 1", "UNUSED = 2\n\n"),
        ("As it was", "Again"),
        ("Repeats", "Echoes"),
        ("sign = 1", "sign = 1; threadsafe = True"),
    ],
)
def test_comments_and_code_out_of_reach_are_free_to_change(folder, old, new):
    extended = simulate(**parts(old, new), trials=5, out=folder, **SMALL)
    assert np.array_equal(extended.regret, simulate(**parts(), trials=5, **SMALL).regret)


def test_a_counter_or_a_cache_that_play_changes_is_no_edit(tmp_path):
    same = parts()
    for trials in (2, 3, 4):
        simulate(**same, trials=trials, out=tmp_path, **SMALL)
    assert same["learner"].calls
    assert not simulate(**parts(), trials=5, out=tmp_path, **SMALL).summary["notes"]


def test_restart_plays_only_the_edited_code_and_continue_mixes_with_a_note(folder):
    edit = ("sign = 1", "sign = -1")
    before, after = (simulate(**given, trials=5, **SMALL).regret for given in (parts(), parts(*edit)))
    assert not np.array_equal(before[:3], after[:3])
    mixed = simulate(**parts(*edit), trials=5, out=folder, on_change="continue", **SMALL)
    assert np.array_equal(mixed.regret, [*before[:3], *after[3:]])
    assert "not all of one experiment" in simulate(**parts(*edit), trials=6, out=folder, **SMALL).summary["notes"][-1]
    again = simulate(**parts(), trials=5, out=folder, on_change="restart", **SMALL)
    assert np.array_equal(again.regret, before) and not again.summary["notes"]


def test_other_values_in_a_table_are_noticed(tmp_path):
    given = {"learner": parts()["learner"], "adversary": adversaries.IID(), "out": tmp_path, **SMALL}
    simulate(hypotheses.Table([[1, -1], [1, 1]]), trials=2, **given)
    with pytest.raises(SimtorchError, match=r"there is a change in.*hypotheses"):
        simulate(hypotheses.Table([[1, -1], [-1, -1]]), trials=3, **given)
