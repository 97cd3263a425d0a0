"""Models' predictions beside their outcomes: one map, the same rounds, and either way round."""

import pickle

import numpy as np
import pandas as pd
import pytest

from simtorch import adversaries, files, hypotheses, learners, simulate
from simtorch.errors import SimtorchError
from simtorch.readers import ReadOptions
from simtorch.readers.classes import open_class

DAYS = [f"2031-03-0{day}" for day in range(1, 5)]
LOAD = [120.0, 480.0, 300.0, 210.0]
FORECASTS = {"wild": [120.0, 9000.0, 300.0, 210.0], "close": [130.0, 470.0, 310.0, 200.0], "zero": [0.0] * 4}


def line(*cells):
    return ",".join(map(str, cells)) + "\n"


@pytest.fixture
def beside(file):
    """Read a class beside a column of labels."""

    def read(labels, text, positive=None, **settings):
        outcomes = files.dataset(file("y\n" + "\n".join(map(str, labels)), "y.csv"), positive=positive, features=False)
        options = ReadOptions(key="hypotheses", zero_one=settings.pop("zero_one", None))
        return open_class(file(text), options, None, **settings).read(outcomes.outcomes)

    return read


def play(table, adversary, **keywords):
    """Return the result, and the game that was played."""
    games = []

    class Witness(learners.FTL):
        def check(self, game):
            games.append(game)

    return simulate(table, Witness(), adversary, trials=1, backend="torch", **keywords), games[-1]


def best(result):
    return [model["name"] for model in result.summary["models"] if model["best"]], result.summary["best_loss"]["mean"]


@pytest.mark.parametrize(
    ("labels", "positive", "written", "expected", "corrected"),
    [
        ([0, 1, 1], None, [0, 1, 0], [-1, 1, -1], False),
        ([0, 1, 1], None, [-1, 1, 0.5], [-1, 1, 0.5], False),
        ([0, 1, 1], 0, [0, 1, 0], [1, -1, 1], True),
        ([0, 1, 1], None, [0.25, 1, 0.5], [-0.5, 1, 0], True),
        ([0, 1, 1], 0, [0.25, 1.02, -0.01], [0.5, -1, 1], True),
        ([-1, 1, 1], -1, [-1, 1, 0.5], [1, -1, -0.5], True),
        ([-1, 1, 1], None, [0, 1, 0], [-1, 1, -1], False),
        ([1, 2, 2], None, [1, 2, 1.5], [-1, 1, 0], True),
        ([1, 2, 2], None, [0, 1, 0], [-1, 1, -1], False),
        ([2, 4, 4], None, [0.25, 1, 0.5], [-0.5, 1, 0], True),
        ([0, 1, 2], 2, [2, 1, 0], [1, -1, -1], True),
        ([0, 1, 2], 2, [0, 0, 1], [-1, -1, 1], False),
        (["no", "yes", "no"], None, [0, 1, 1], [-1, 1, 1], False),
        (["no", "yes", "no"], None, [0.25, 1, 0.5], [-0.5, 1, 0], True),
        (["cat", "dog", "cat"], "cat", ["Dog", "cat", "dog"], [-1, 1, -1], True),
        (["cat", "dog", "eel"], "dog", ["eel", "dog", "cat"], [-1, 1, -1], True),
        ([100, 300, 200], None, [150, 300, 100], [-0.5, 1, -1], True),
        ([100, 300, 200], None, [-0.9, 1, 0.1], [-0.9, 1, 0.1], False),
        ([-4, 4, 2], None, [-1, 1, 1], [-1, 1, 1], False),
        ([-4, 4, 0], None, [0.5, 1, -1], [0.125, 0.25, -0.25], True),
        ([-1, 1, 0.1], None, [0.1, 0.3, -0.7], [0.1, 0.3, -0.7], False),
    ],
)
def test_one_map(labels, positive, written, expected, corrected, beside):
    read = beside(labels, "model,a,b,c\n" + line("m", *written), positive)
    assert (read.values.tolist(), bool(read.corrections)) == ([expected], corrected)


@pytest.mark.parametrize(
    ("labels", "positive", "text", "pattern"),
    [
        ([100, 300, 200], None, "m,0,1,0.5", "hypotheses.units=labels.*hypotheses.units=game"),
        ([0, 1, 2], 0, "m,0,1,1", "may name classes"),
        ([0, 1, 1], None, "m,20,90,70", "'20' is far outside 0 to 1"),
        (["cat", "dog", "cat"], None, "model,a,b,c\nm,cat,dgo,cat", "row 2, column 3.*'dgo' is neither"),
        ([0, 1, 1], None, "a,b,c\n1,0,1\n0,0,1\n1,1,1", "hypotheses.models=rows or hypotheses.models=columns"),
        ([0, 1, 1], None, "a,b\n1,0\n0,0", "2 rows and 2 columns of predictions, but .* has 3 rows"),
        ([0, 1, 1], None, "a,b\n1,0\n0,\n1,1", r"row 3, column 2 \('b'\): an empty cell"),
    ],
)
def test_what_cannot_be_told_is_asked(labels, positive, text, pattern, beside):
    with pytest.raises(SimtorchError, match=pattern):
        beside(labels, text, positive)


def test_settings_decide(beside):
    square = "a,b,c\n1,0,1\n0,0,1\n1,1,1"
    assert beside([0, 1, 1], square, models="rows").values[0].tolist() == [1, -1, 1]
    assert beside([0, 1, 1], square, models="columns").values[1].tolist() == [-1, -1, 1]
    assert beside([100, 300, 200], "m,0,1,0.5", units="game", zero_one=True).values.tolist() == [[-1, 1, 0]]


def test_a_blank_line_is_a_missing_outcome(beside):
    assert beside(['""', 0, "", 1], "m\n1\n0\n0\n1").values.tolist() == [[-1, 1]]


def test_class_names_by_column(beside):
    read = beside(["ham", "spam", "ham"], "day,tree,net,y\nMon,ham,0.25,ham\nTue,ham,1,spam\nWed,spam,0,ham")
    assert (read.names, read.values.tolist()) == (["tree", "net"], [[-1, -1, 1], [-0.5, 1, -1]])


LAYOUTS = {
    "rows": lambda frame: frame.drop(columns="load").T.to_csv(),
    "columns": lambda frame: frame.drop(columns="load").to_csv(index=False),
    "dated": lambda frame: frame.drop(columns="load").to_csv(index_label="date"),
    "dates in another order": lambda frame: frame.drop(columns="load").iloc[::-1].to_csv(),
    "with the outcome": lambda frame: frame.rename(columns={"load": "actual"}).to_csv(sep=";", decimal=","),
    "without the dropped row": lambda frame: frame.dropna().drop(columns="load").to_csv(),
    "same file": None,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_errors_in_megawatts(layout, file):
    frame = pd.DataFrame({**FORECASTS, "load": LOAD}, index=DAYS)
    frame.loc["2031-03-05"] = [1.0, np.nan, 2.0, np.nan]
    path = file((frame if LAYOUTS[layout] is None else frame[["load"]]).to_csv(), "load.csv")
    data = files.dataset(path, "load", features=False)
    table = files.table(file(LAYOUTS[layout](frame)) if LAYOUTS[layout] else path, outcomes=data)
    assert table.names == tuple(FORECASTS)
    for loss, error in (("absolute", 4 * 10), ("squared", 4 * 10**2)):
        result, game = play(table, rows := files.rows(data), loss=loss)
        names, least = best(result)
        assert (names, least * rows.units(game)["factor"]) == (["close"], pytest.approx(error))
    with pytest.raises(SimtorchError, match="loss=squared or loss=absolute"):
        play(table, rows)


def test_other_dates_are_refused(file):
    data = files.dataset(file("date,y\n2031-01-01,0\n2031-01-02,1\n", "y.csv"), features=False)
    path = file("date,a,b,c\n2031-01-02,1,0,1\n2031-01-03,0,1,1\n")
    with pytest.raises(SimtorchError, match=r"no outcome has the .date. of row 3.*pair_by=\[date\].*pair_by=\[\]"):
        files.table(path, outcomes=data)
    assert files.table(path, outcomes=data, ignore=[1]).names == ("a", "b", "c")
    assert [files.table(path, outcomes=data, pair_by=by).domain_size for by in ([], ["date"])] == [2, 1]


def test_dates_show_the_way_without_outcomes(file):
    assert files.table(file("when,a,b\n2031-01-01,1,0\n2031-01-02,0,0\n2031-01-03,1,1")).names == ("a", "b")
    assert files.table(file("model,a,b\n2031-01-01,1,0\n2031-01-02,0,0")).names == ("2031-01-01", "2031-01-02")


def test_a_table_read_alone_meets_its_labels_in_the_game(file):
    table = pickle.loads(pickle.dumps(files.table(file("model,a,b,c,d\nwrong,1,1,0,1\nright,0,1,1,0\n"))))
    data = files.dataset(file("f,y\n5,0\n3,\n9,1\n7,0\n", "y.csv"), "y", positive=0)
    assert best(play(table, pickle.loads(pickle.dumps(files.rows(data))))[0]) == (["right"], 0)


@pytest.mark.parametrize(
    ("labels", "text", "least"),
    [([0, 1, 0], "right,0,1,0\nunsure,0.5,0.5,0.5", 0), ([0, 1, 0.5], "right,0,1,0\nwrong,1,0,1", 0.25)],
)
def test_a_sequence_and_its_models_read_0_and_1_alike(labels, text, least, file):
    sequence = files.sequence(file("x,y\n" + "".join(line(*pair) for pair in enumerate(labels)), "y.csv"))
    result, game = play(files.table(file(text)), sequence, loss="absolute")
    assert best(result) == (["right"], least)
    assert game.hypotheses.corrections(game)


@pytest.mark.parametrize(("horizon", "corrected"), [(20, True), (991, False)])
def test_the_smooth_window_reaches_the_last_row(horizon, corrected):
    rows = adversaries.Rows(np.ones(1000), "smooth")
    result, game = play(hypotheses.Thresholds(1000), rows, horizon=horizon, sigma=0.01)
    x = result.trace(0)["x"]
    assert x[0] < 10 and x[-1] >= 990 and np.diff(x).max() < 990 / (horizon - 1) + 10
    assert bool(rows.corrections(game)) == corrected
