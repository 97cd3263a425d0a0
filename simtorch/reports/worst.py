"""The section for Theorem 5.1: the worst opponent at each value of one of the learner's settings."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simtorch.reports import style, words
from simtorch.reports.figures import MAX_PANELS, say_how_many, setting_of, spaced
from simtorch.reports.labels import around, caption, player_caption
from simtorch.reports.opponents import exact_cases, worst_of_each
from simtorch.reports.page import Section
from simtorch.reports.runs import Reported, grouped, is_number, of_adversary, of_learner
from simtorch.reports.series import Series, all_series, draw_series


class _Panel(NamedTuple):
    opponents: Sequence[Series]
    worst: Sequence[Reported]
    others: Sequence[Reported]
    exact: Sequence[
        Reported
    ]  # Against best_response, in order of the setting, and then those with no place on its axis.

    @property
    def exact_game(self) -> str:
        """The opponents whose game was solved, or else its class."""
        solved = {run.terms for run in self.exact}
        same = [_opponent(series.runs[0]) for series in self.opponents if series.runs[0].terms in solved]
        return " and ".join(same) or self.exact[0].name_of("hypotheses")

    @property
    def exact_name(self) -> str:
        """What to call the exact worst case. It bounds only the opponents that play its game."""
        solved = {run.terms for run in self.exact}
        is_for_all = all(series.runs[0].terms in solved for series in self.opponents)
        return "exact worst case" if is_for_all else f"exact worst case in the game of {self.exact_game}"


def worst_section(runs: Sequence[Reported]) -> Section | None:
    """Take the worst of the opponents, or return None if no setting of a learner was swept."""
    swept = [series for series in all_series(runs) if of_learner(series.key)]
    groups = grouped(swept, lambda series: (series.key, *_unopposed(series.runs[0], series.key).items()))
    if not groups:
        return None
    text = (
        "Each opponent's mean regret, with the worst of them shaded. That is the worst found, which is a lower bound: "
        "another adversary may do more harm. Its interval is that of the opponent with the largest mean. Level lines "
        "are the worst found for the default setting and for other learners. A crossing is interpolated on log axes."
    )
    if exact_cases(runs):
        text += (
            " The exact worst case is that of the class on which best_response played, and is no part of the worst "
            "found. An opponent with another class can lie above it."
        )
    panels: list[_Panel] = []
    section = Section("worst", "The worse opponent", text, figure=partial(_figure, panels))
    for group in groups:
        panel, key = _panel(group, runs), group[0].key
        opponents, worst, others, exact = panel.opponents, panel.worst, panel.others, exact_cases(panel.exact)
        for run in (*worst, *others):
            where = {"learner": words.label(_unopposed(run)), "opponent": _opponent(run)}
            section.shown.append({**where, "worst mean regret": words.interval(run.regret)})
            low, high = run.regret.ci95 or (None, None)
            section.data.append({key: run.place.get(key), **where, "regret": run.regret.mean, "low": low, "high": high})
            if run.player in exact:
                section.shown[-1][panel.exact_name] = f"{exact[run.player]:.6g}"
                section.data[-1] |= {"worst_case": exact[run.player], "worst_case_game": panel.exact_game}
        best = min(worst, key=lambda run: run.regret.mean)
        section.findings.append(
            f"{words.label(_unopposed(best, key))}: the worst found is least at "
            f"{words.label({key: best.place[key]})}, where it is {words.interval(best.regret)}."
            + "".join(_crossings(*pair) for pair in itertools.combinations(opponents, 2))
        )
        section.findings += [
            f"{words.label(_unopposed(run))}: the worst found is {words.interval(run.regret)}." for run in others
        ]
        section.findings += _exact_findings(panel, key)
        panels.append(panel)
    shown = {run.player for panel in panels for run in (*panel.worst, *panel.others)}
    if absent := sorted({run.player for run in runs} - shown):
        section.text += f" These lie on no sweep, and are only in the other sections: {words.listed(absent)}."
    return section


def _of_opponent(key: str) -> bool:
    return of_adversary(key) or key == "hypotheses"


def _unopposed(run: Reported, *without: str) -> dict[str, Any]:
    """A run's place, less the opponent."""
    return {key: value for key, value in run.named(*without).items() if not _of_opponent(key)}


def _arena(run: Reported) -> dict[str, Any]:
    """The settings of the game, less the opponent."""
    return {key: value for key, value in _unopposed(run).items() if not of_learner(key)}


def _panel(group: Sequence[Series], runs: Sequence[Reported]) -> _Panel:
    key, arena = group[0].key, _arena(group[0].runs[0])
    level = [run for run in runs if _arena(run) == arena and not is_number(run.place.get(key))]
    opponents = [series for series in group if not exact_cases(series.runs)] or group
    worst = worst_of_each(run for series in opponents for run in series.runs)
    others = worst_of_each(run for run in level if run.worst_case is None)
    exact = [run for run in (*(run for series in group for run in series.runs), *level) if run.worst_case is not None]
    return _Panel(opponents, sorted(worst, key=lambda run: run.place[key]), others, exact)


def _exact_findings(panel: _Panel, key: str) -> list[str]:
    exact = panel.exact
    swept = [run for run in exact if is_number(run.place.get(key))]
    findings = [f"{run.player}: the {panel.exact_name} is {run.worst_case:.6g}." for run in exact if run not in swept]
    if not swept:
        return findings
    best = min(swept, key=lambda run: run.worst_case or 0)
    where = words.label({key: best.place[key]})
    name = words.label(_unopposed(best, key))
    return [f"{name}: the {panel.exact_name} is least at {where}, where it is {best.worst_case:.6g}.", *findings]


def _opponent(run: Reported) -> str:
    return words.label({key: value for key, value in run.place.items() if _of_opponent(key)}) or run.name_of(
        "adversary"
    )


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


def _figure(panels: Sequence[_Panel], ax: Axes | None = None) -> Figure:
    shown = spaced(panels, MAX_PANELS)
    figure, frames = style.canvas(len(shown), height=4.8, ax=ax)
    for axes, panel in zip(frames, shown, strict=True):
        _draw(axes, panel)
    say_how_many(figure, len(shown), len(panels), "sweeps")
    return figure


def _draw(axes: Axes, panel: _Panel) -> None:
    group, worst, others, _ = panel
    lines = draw_series(axes, group)
    entries = [(line, _opponent(series.runs[0])) for (line, _), series in zip(lines, group, strict=True)]
    x = [run.place[group[0].key] for run in worst]
    (shade,) = axes.plot(x, [run.regret.mean for run in worst], color="#d8d8d8", linewidth=9, zorder=1)
    entries.append((shade, "worst found (a lower bound)"))
    for run in others:
        level = axes.axhline(run.regret.mean, color=run.colour, linewidth=1.2, linestyle=":")
        entries.append((level, player_caption(run, after=", worst found")))
    entries += _draw_exact(axes, panel, group[0].key)
    runs = [run for series in group for run in series.runs]
    style.title(
        axes,
        around("", caption(runs[0], list(runs[0].place.keys() - {"learner"})), f", {setting_of(runs)}".rstrip(", ")),
    )
    style.legend(axes, entries)


def _draw_exact(axes: Axes, panel: _Panel, key: str) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for same in grouped((run for run in panel.exact if is_number(run.place.get(key))), _opponent):
        x, values = np.array([(run.place[key], run.worst_case) for run in same]).T
        (line,) = axes.plot(x, values, "o-", color="k", markerfacecolor="white", linewidth=1.2, markersize=5)
        entries.append((line, panel.exact_name))
    for run in panel.exact:
        if not is_number(run.place.get(key)):
            level = axes.axhline(run.worst_case or 0, color="k", linewidth=0.8, linestyle="--")
            entries.append((level, player_caption(run, "the same for ")))
    return entries
