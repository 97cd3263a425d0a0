"""The sections that set regret beside what was spent on it: work in the paper's model, or counted oracle calls."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simtorch.reports import style, words
from simtorch.reports.figures import MAX_PANELS, in_title, looks_of, say_how_many, setting_of, spaced
from simtorch.reports.labels import caption, marked
from simtorch.reports.outcomes import microseconds
from simtorch.reports.page import Section
from simtorch.reports.runs import Reported, grouped, is_number, of_learner, sharing
from simtorch.reports.series import (
    Series,
    all_series,
    draw_means,
    draw_series,
    left_out,
    number_axis,
    regret_axis,
    series_looks,
)


class Cost(NamedTuple):
    """One measure of cost. It is None for a run that does not state it."""

    name: str
    unit: str
    of: Callable[[Reported], float | None]


def work(run: Reported) -> float | None:
    """Return the work of one round: oracle calls and the examples put to them, or else the hypotheses weighed."""
    stated = {key: value for key, value in run.summary["parameters"].items() if is_number(value)}
    if "oracle_inputs_per_round" in stated:
        return run.summary["oracle_calls_per_round"] + stated["oracle_inputs_per_round"]
    if "log2_experts" in stated:
        return 2.0 ** min(stated["log2_experts"], 1000)
    return stated.get("cover_size") or stated.get("experts") or None


WORK = Cost("work a round", "units of work a round", work)
CALLS = Cost("oracle calls a round", "oracle calls a round", lambda run: run.summary["oracle_calls_per_round"])
TIME = Cost("µs for each trial and round", "µs", microseconds)


def cost_section(runs: Sequence[Reported]) -> Section:
    """Set regret against work. If some learner does not state its work, set it against counted calls too."""
    text = (
        "Work is counted in the paper's model: one unit for each oracle call, and one for each example that the "
        "algorithm as printed would put to it. A learner with no oracle pays one for each hypothesis that it weighs. "
        "The simulator passes counts in place of examples, so its time does not follow that work."
    )
    silent = list(dict.fromkeys(run.learner for run in runs if work(run) is None))
    costs = [WORK] * any(work(run) is not None for run in runs) + [CALLS] * bool(silent)
    section = _section("cost", "Regret and its cost", text, runs, costs)
    if silent:
        advice = "A learner states it as oracle_inputs_per_round in its `parameters`."
        section.findings.insert(0, f"Work is unknown for {words.listed(silent)}, so oracle calls are shown. {advice}")
    return section


def calls_section(runs: Sequence[Reported]) -> Section:
    """Set regret against the oracle calls that were counted."""
    text = (
        "Calls are counted as the learner makes them. One that weighs the hypotheses itself, as Hedge does, makes none."
    )
    return _section("calls", "Regret and oracle calls", text, runs, [CALLS])


def _section(name: str, title: str, text: str, runs: Sequence[Reported], costs: Sequence[Cost]) -> Section:
    """Compare the learners of each game or, where only the game was swept, follow each along the swept number."""
    section = Section(name, title, text)
    series = list(all_series(runs))
    if series and not any(of_learner(one.key) for one in series) and not left_out(runs, series):
        section.figure = lambda ax=None: (
            _along_figure(series, [*costs, TIME]) if ax is None else games_figure(runs, costs, ax)
        )
        section.findings = [_change(one, _known(costs, one.runs)) for one in series]
    else:
        section.figure = partial(games_figure, runs, costs)
        section.findings = [_trade(game, _known(costs, game)) for game in _games(runs) if len(game) > 1]
    for run in runs:
        spent = {cost.name: _spent(run, cost) for cost in (WORK, CALLS)}
        mean = words.interval(run.regret) + " (lower bound)" * run.lower_bound
        section.shown.append({"run": run.label, "mean regret": mean, **spent})
        section.data.append(
            {**run.named(), "regret": run.regret.mean, "stderr": run.regret.stderr}
            | {"work": work(run), "oracle_calls_per_round": CALLS.of(run), "lower_bound": run.lower_bound}
        )
    return section


def _known(costs: Sequence[Cost], runs: Sequence[Reported]) -> Cost:
    """Return the first of `costs` that all of `runs` have."""
    return next(cost for cost in costs if all(cost.of(run) is not None for run in runs))


def _games(runs: Sequence[Reported]) -> list[list[Reported]]:
    return sharing(runs, lambda key: not of_learner(key))


def _spent(run: Reported, cost: Cost) -> str:
    return "unknown" if (value := cost.of(run)) is None else words.figure(value)


def _change(series: Series, cost: Cost) -> str:
    first, last = series.runs[0], series.runs[-1]
    start, end = (words.label({series.key: run.place[series.key]}) for run in (first, last))
    return (
        f"{series.label}: from {start} to {end}, regret goes from {words.figure(first.regret.mean)} to "
        f"{words.figure(last.regret.mean)}, and {cost.name} from {_spent(first, cost)} to {_spent(last, cost)}."
    )


def _trade(game: Sequence[Reported], cost: Cost) -> str:
    cheapest = min(game, key=lambda run: (cost.of(run), run.regret.mean))
    cheap, good = (
        f"{words.interval(run.regret)} for {_spent(run, cost)} {cost.unit} ({run.player})"
        for run in (cheapest, min(game, key=lambda run: run.regret.mean))
    )
    caveat = f" This order {words.FROM_LOWER_BOUND}." * any(run.lower_bound for run in game)
    return f"{setting_of(game)}: the cheapest learner has regret {cheap}. The lowest regret is {good}." + caveat


def games_figure(runs: Sequence[Reported], costs: Sequence[Cost], ax: Axes | None = None) -> Figure:
    """Draw regret against each cost in a panel for each game, or against one cost in the user's `ax`."""
    games, costs = (_games(runs), costs) if ax is None else ([list(runs)], costs[-1:])
    shown = [(game, cost) for game in spaced(games, MAX_PANELS // len(costs)) for cost in costs]
    figure, panels = style.canvas(len(shown), height=4.6, ax=ax, columns=2 if len(costs) == 2 else None)
    for axes, (game, cost) in zip(panels, shown, strict=True):
        _draw_game(axes, game, cost)
    say_how_many(figure, len(shown) // len(costs), len(games), "games")
    return figure


def _draw_game(axes: Axes, runs: Sequence[Reported], cost: Cost) -> None:
    """Join a learner's runs on one game in a line, if they differ in cost. Otherwise each has a mark of its own."""
    lines: list[tuple[list[Reported], list[str]]] = []  # With the keys that each one's caption leaves out.
    for same in sharing(runs, lambda key: key == "learner" or not of_learner(key)):
        if None not in (spent := {cost.of(run) for run in same}) and len(spent) == len(same):
            own = [key for key in same[0].place if key.startswith("learner.")]
            lines.append((sorted(same, key=lambda run: cost.of(run) or 0), own))
        else:
            lines += [([run], []) for run in same]
    entries = []
    for (line, own), look in zip(lines, looks_of([line[0] for line, _ in lines]), strict=True):
        x = _values(line, cost)
        name = caption(line[0], [*own, *in_title(runs)], "unknown, so not drawn" if np.isnan(x[0]) else "")
        drawn = draw_means(axes, x, line, look if len(line) > 1 else {**look, "linestyle": "none"})
        entries.append((drawn, marked(name, line, runs)))
    _scale(axes, "x", _values(runs, cost))
    axes.set_xlabel(cost.name)
    regret_axis(axes, runs)
    style.title(axes, setting_of(runs))
    style.legend(axes, entries)


def _along_figure(series: Sequence[Series], costs: Sequence[Cost]) -> Figure:
    width = 1 + len(costs)
    groups = spaced(grouped(series, lambda one: one.key), MAX_PANELS // width)
    figure, panels = style.canvas(width * len(groups), height=4.6, columns=2 if width == 4 else width)
    for row, group in enumerate(groups):
        first, *rest = panels[width * row : width * (row + 1)]
        style.legend(first, draw_series(first, group))
        for axes, cost in zip(rest, costs, strict=True):
            for one, look in zip(group, series_looks(group), strict=True):
                axes.plot(one.x, _values(one.runs, cost), **look)
            number_axis(axes, group)
            _scale(axes, "y", _values([run for one in group for run in one.runs], cost))
            axes.set_ylabel(cost.name)
            if silent := dict.fromkeys(one.runs[0].learner for one in group if cost.of(one.runs[0]) is None):
                style.title(axes, f"unknown for {', '.join(silent)}")
    say_how_many(figure, sum(map(len, groups)), len(series), "sweeps")
    return figure


def _values(runs: Sequence[Reported], cost: Cost) -> list[float]:
    return [np.nan if (value := cost.of(run)) is None else value for run in runs]


def _scale(axes: Axes, side: str, values: Sequence[float]) -> None:
    """Make an axis of costs logarithmic if they span a wide range. A cost of zero must still show."""
    positive = [value for value in values if value > 0]
    if not positive or max(positive) < 10 * min(positive):
        axes.update_datalim([(0, 0)], updatex=side == "x", updatey=side == "y")
        axes.autoscale_view()
    elif 0 in values:
        (axes.set_xscale if side == "x" else axes.set_yscale)("symlog", linthresh=min(positive), linscale=0.5)
    elif side == "x":
        axes.set_xscale("log")
    else:
        style.logarithmic_y(axes)
