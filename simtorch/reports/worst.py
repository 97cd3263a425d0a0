"""The section for Theorem 5.1: the worst opponent at each value of one of the learner's settings."""

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simtorch.reports import style, words
from simtorch.reports.figures import MAX_PANELS, say_how_many, setting_of, spaced
from simtorch.reports.page import Section
from simtorch.reports.runs import Run, grouped, is_number, of_learner
from simtorch.reports.series import Series, all_series, draw_series

OPPONENT = ("instance", "adversary", "hypotheses")


class _Panel(NamedTuple):
    opponents: Sequence[Series]
    worst: Sequence[Run]
    others: Sequence[Run]


def worst_section(runs: Sequence[Run]) -> Section | None:
    """Take the worst of the opponents, or return None if no setting of a learner was swept."""
    swept = [series for series in all_series(runs) if of_learner(series.key)]
    groups = grouped(swept, lambda series: (series.key, *series.runs[0].named(series.key, *OPPONENT).items()))
    if not groups:
        return None
    text = (
        "Each opponent's mean regret, with the worst of them shaded. That is the worst found: another adversary may "
        "do more harm. Level lines are the worst found for the default setting and for other learners. Its interval is "
        "that of the opponent with the largest mean. A crossing is interpolated on log axes, and has no interval."
    )
    panels: list[_Panel] = []
    section = Section("worst", "The worse opponent", text, figure=lambda: _figure(panels))
    for group in groups:
        key, arena = group[0].key, _arena(group[0].runs[0])
        worst = sorted(_worst(run for series in group for run in series.runs), key=lambda run: run.place[key])
        others = _worst(run for run in runs if _arena(run) == arena and not is_number(run.place.get(key)))
        for run in worst + others:
            where = {"learner": words.label(run.named(*OPPONENT)), "opponent": _opponent(run)}
            section.shown.append({**where, "worst mean regret": words.interval(run.regret)})
            low, high = run.regret.ci95 or (None, None)
            section.data.append({key: run.place.get(key), **where, "regret": run.regret.mean, "low": low, "high": high})
        best = min(worst, key=lambda run: run.regret.mean)
        section.findings.append(
            f"{words.label(best.named(key, *OPPONENT))}: the worst found is least at "
            f"{words.label({key: best.place[key]})}, where it is {words.interval(best.regret)}."
            + "".join(_crossings(*pair) for pair in itertools.combinations(group, 2))
        )
        section.findings += [
            f"{words.label(run.named(*OPPONENT))}: the worst found is {words.interval(run.regret)}." for run in others
        ]
        panels.append(_Panel(group, worst, others))
    shown = {run.player for panel in panels for run in (*panel.worst, *panel.others)}
    if absent := sorted({run.player for run in runs} - shown):
        section.text += f" These lie on no sweep, and are only in the other sections: {words.listed(absent)}."
    return section


def _arena(run: Run) -> dict:
    """The settings of the game, less the opponent."""
    return {key: value for key, value in run.place.items() if not of_learner(key) and key not in OPPONENT}


def _worst(runs: Iterable[Run]) -> list[Run]:
    """Return each learner's run with the largest mean."""
    return [max(same, key=lambda run: run.regret.mean) for same in grouped(runs, lambda run: run.player)]


def _opponent(run: Run) -> str:
    return words.label({key: run.place[key] for key in OPPONENT if key in run.place}) or run.name_of("adversary")


def _crossings(first: Series, second: Series) -> str:
    """Say where two opponents' curves cross."""
    means = np.array([run.regret.mean for run in first.runs + second.runs])
    if first.x != second.x or min(*first.x, *means) <= 0:
        return ""
    x, (one, other) = np.log(first.x), np.log(means).reshape(2, -1)
    gap, text = one - other, ""
    for at in np.flatnonzero((gap[:-1] > 0) != (gap[1:] > 0)):
        position = at + gap[at] / (gap[at] - gap[at + 1])
        value, regret = (words.figure(np.exp(np.interp(position, range(len(x)), row))) for row in (x, one))
        names = f"{_opponent(first.runs[0])} and {_opponent(second.runs[0])}"
        text += f" The curves of {names} cross at about {regret}, near {words.symbol(first.key)}={value}."
    return text


def _figure(panels: Sequence[_Panel]) -> Figure:
    shown = spaced(panels, MAX_PANELS)
    figure, frames = style.canvas(len(shown), height=4.8)
    for axes, panel in zip(frames, shown, strict=True):
        _draw(axes, *panel)
    say_how_many(figure, len(shown), len(panels), "sweeps")
    return figure


def _draw(axes: Axes, group: Sequence[Series], worst: Sequence[Run], others: Sequence[Run]) -> None:
    lines = draw_series(axes, group)
    entries = [(line, _opponent(series.runs[0])) for (line, _), series in zip(lines, group, strict=True)]
    x = [run.place[group[0].key] for run in worst]
    (shade,) = axes.plot(x, [run.regret.mean for run in worst], color="#d8d8d8", linewidth=9, zorder=1)
    entries.append((shade, "worst found"))
    for run, look in zip(others, style.looks([run.learner for run in others]), strict=True):
        level = axes.axhline(run.regret.mean, color=look["color"], linewidth=1.2, linestyle=":")
        entries.append((level, f"{run.player}, worst found"))
    runs = [run for series in group for run in series.runs]
    axes.set_title(style.plain(f"{runs[0].learner}, {setting_of(runs)}".strip(", "), 52), fontsize=10)
    style.legend(axes, entries)
