"""Figures in a user's axes at a paper's widths, and lines that can be told apart."""

import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from support.made_up_runs import made_up_result as result
from support.made_up_runs import with_models

from simtorch import Result, SimtorchError, Study

NAMES = ["anytime", "laplace_ftpl", "mine", "gumbel", "kakade_kalai", "ftpl", "hedge", "ftl"]


def along_horizon(names, **config):
    return [result(name, T, mean=at * T**0.5, **config) for at, name in enumerate(names, 1) for T in (64, 4096)]


@pytest.mark.parametrize(("width", "columns", "layout"), [(3.25, 1, None), (6.75, 2, None), (3.25, 1, "constrained")])
def test_a_legend_is_inside_the_figure_and_outside_all_axes(width, columns, layout):
    figure = FigureCanvasAgg(Figure(figsize=(width, 2.6), layout=layout)).figure
    study = Study(along_horizon(NAMES))
    for ax in figure.subplots(1, columns, squeeze=False).flat:
        study.plot("rates", ax=ax)
    figure.draw_without_rendering()
    assert tuple(figure.get_size_inches()) == (width, 2.6)
    for ax in figure.axes:
        box = ax.get_legend().get_window_extent()
        assert all(figure.bbox.contains(*corner) for corner in box.corners()) and ax.bbox.height > 0.8 * figure.dpi
        assert not any(box.overlaps(other.bbox) or box.overlaps(other.xaxis.get_tightbbox()) for other in figure.axes)


def test_each_game_has_a_panel_and_each_theory_its_learners_colour():
    study = Study(along_horizon(NAMES[:2]) + along_horizon(NAMES[1:3], hypotheses={"name": "ramps"}))
    panels = study.plot("rates").axes
    assert [axes.get_title() for axes in panels] == ["iid on blocks, σ=1/4", "iid on ramps, σ=1/4"]
    colours = [{line.get_label().partition(":")[0]: line.get_color() for line in axes.lines} for axes in panels]
    assert colours[0]["laplace_ftpl"] == colours[1]["laplace_ftpl"] == colours[1]["theory for laplace_ftpl"]
    assert colours[1]["theory for mine"] == colours[1]["mine"] != colours[1]["laplace_ftpl"]


def test_any_learners_get_unlike_colours_even_from_separate_calls():
    ax = Figure().subplots()
    for name in NAMES[:2]:
        result(name, trials=1).plot(ax=ax)
    for lines in (ax.lines, Study(result(name, trials=1) for name in NAMES[:6]).plot().axes[0].lines):
        colours = [np.array(to_rgb(line.get_color())) for line in lines]
        assert min(np.linalg.norm(one - other) for one, other in itertools.combinations(colours, 2)) > 0.25


@pytest.mark.parametrize("kind", ["runs", "worst", "cost", "bracket", "leaderboard", "models", "growth"])
def test_a_study_draws_each_figure_of_the_report_with_the_users_names(kind):
    named = with_models(result({"name": "ftpl", "n": 4}), ["a", "b"])
    study = Study([Result(named.info, named.rounds, named.outcomes), result({"name": "ftpl", "n": 16})])
    ax = FigureCanvasAgg(Figure()).figure.subplots()
    study.plot(kind, ax=ax, labels={"ftpl": "Alg. $2$"})
    assert any("Alg. $2$" in text.get_text() for text in ax.findobj(lambda artist: hasattr(artist, "get_text")))


def test_a_figure_that_cannot_be_drawn_says_why():
    with pytest.raises(SimtorchError, match="needs a sweep over a number"):
        Study([result()]).plot("worst")
    with pytest.raises(SimtorchError, match="2 panels"):
        Study(along_horizon(["a"])).plot("bracket", ax=Figure().subplots())
    with pytest.raises(SimtorchError, match=r"cannot typeset \$\\oops\$"):
        result().plot(labels=[r"$\oops$"])
