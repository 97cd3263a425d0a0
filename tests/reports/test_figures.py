"""What the figures draw, read back from matplotlib's own objects."""

import itertools
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from scipy import stats
from support.made_up_runs import made_up

from simtorch.errors import SimtorchError
from simtorch.reports import lettering, style
from simtorch.reports.figures import play_figure, regret_figure


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def bounded(value):
    return made_up(info={"bound": {"value": value, "stderr": None, "source": "Lemma 4.8"}})


def test_a_run_shows_its_mean_band_spread_and_bound():
    record = bounded(20.0)
    (axes,) = regret_figure([record]).axes
    np.testing.assert_allclose(axes.lines[0].get_ydata(), record.regret.mean(axis=0))
    tops = [shape.get_paths()[0].vertices[:, 1].max() for shape in axes.collections]
    final = record.regret[:, -1]
    expected = [stats.ttest_1samp(final, 0).confidence_interval().high, *np.quantile(final, [0.95, 0.75])]
    np.testing.assert_allclose(tops, expected)
    assert axes.lines[1].get_xydata().tolist() == [[64, 20]]
    assert {"95% pointwise band", "bound at T: 20, Lemma 4.8"} <= set(legend_of(axes))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("round t", "mean regret of 40 trials")


def test_a_distant_bound_is_named_and_does_not_flatten_the_curve():
    (axes,) = regret_figure([bounded(5000.0)]).axes
    assert axes.get_ylim()[1] < 20
    assert "bound above the axis: 5,000, Lemma 4.8" in legend_of(axes)


def test_one_trial_has_no_band_and_says_so():
    (axes,) = regret_figure([made_up(trials=1)]).axes
    assert not axes.collections
    assert "no band" in axes.get_ylabel()


def test_nothing_to_plot_is_refused():
    with pytest.raises(SimtorchError, match="at least one result"):
        regret_figure([])


def test_each_game_has_a_panel_and_a_learner_keeps_its_colour():
    games = {"iid": ["ftpl", "mine", "ftl"], "contrarian": ["hedge", "mine", "ftpl"]}
    records = [made_up(learner, adversary={"name": game}) for game in games for learner in games[game]]
    colours = [
        {text.partition(":")[0]: line.get_color() for text, line in zip(legend_of(axes), axes.lines, strict=False)}
        for axes in regret_figure(records).axes
    ]
    assert [set(panel) for panel in colours] == [set(games["contrarian"]), set(games["iid"])]
    assert all(colours[0][learner] == colours[1][learner] for learner in ("ftpl", "mine"))


def test_curves_that_another_flattens_get_a_close_up_in_the_same_style():
    whole, close_up = regret_figure([made_up("ftl", mean=2000), made_up("ftpl", mean=10)]).axes
    assert whole.get_ylim()[1] > 2000 and close_up.get_ylim()[1] < 20
    assert close_up.lines[0].get_marker() == whole.lines[1].get_marker()


def test_lines_differ_without_colour():
    for learners in (list(style.COLOURS), ["ftpl"] * 7 + ["mine", "yours"]):
        for first, second in itertools.combinations(style.looks(learners), 2):
            assert first["marker"] != second["marker"]


@pytest.mark.parametrize("others", [[], ["hedge"]])
def test_a_swept_number_goes_from_light_to_dark(others):
    records = [made_up({"name": "ftpl", "n": n}) for n in (64, 4, 1024, 16, 256)] + [*map(made_up, others)]
    lines = regret_figure(records).axes[0].lines[:5]
    assert [line.get_label().partition(":")[0] for line in lines] == [f"ftpl, n={4**k}" for k in range(1, 6)]
    lightness = [np.dot(to_rgb(line.get_color()), [0.299, 0.587, 0.114]) for line in lines]
    assert np.all(np.diff(lightness) < -0.05)


def test_letters_that_no_font_has_are_spelled_out_and_stay_distinct(monkeypatch):
    monkeypatch.setattr(lettering, "_font_for", lambda letter: None)
    first, second, alike = map(style.plain, ["模型甲", "模型乙", "模型一"])
    assert first.startswith("MoXingJia") and second.startswith("MoXingYi") and alike.startswith("MoXingYi")
    assert second != alike


def test_a_users_name_is_not_read_as_mathematics_or_dropped():
    figure = regret_figure([made_up("_$\\frac{$ 模型"), made_up("ftl")])
    before = dict(mpl.rcParams)
    files = style.render(figure, "regret")
    assert legend_of(figure.axes[0])[0].startswith("_\\$\\frac{\\$ ")
    assert files["regret.png"].startswith(b"\x89PNG")
    assert files["regret.pdf"].startswith(b"%PDF") and b"Type3" not in files["regret.pdf"]
    assert dict(mpl.rcParams) == before


def test_reports_need_neither_pyplot_nor_torch():
    code = "import sys, simtorch.reports.report, simtorch.reports.run_files; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"matplotlib.pyplot", "torch"} & set(modules)


@pytest.mark.parametrize(("names", "panels"), [([""], 3), (["$a", "b"], 4), (list(map(str, range(20))), 4)])
def test_a_play_shows_every_point_and_the_regret(names, panels):
    rounds = np.arange(1, 41)
    y = np.where(rounds % 3, 1.0, -1.0)
    columns = {"round": rounds, "x": rounds % 7, "y": y, "prediction": np.ones(40), "loss": (1 - y) / 2}
    figure = play_figure({**columns, "hypothesis": np.resize(names, 40), "regret": rounds / 4})
    assert len(figure.axes) == panels
    points = np.concatenate([shape.get_offsets() for shape in figure.axes[0].collections])
    assert sorted(map(tuple, points)) == list(zip(rounds, rounds % 7, strict=True))
    assert [line.get_ydata()[-1] for line in figure.axes[-1].lines] == [13, 10]
