"""The section for Theorem 5.1: the worst adversary at each value of one of the learner's settings."""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from simtorch.reports import style, words
from simtorch.reports.figures import MAX_PANELS, setting_of
from simtorch.reports.page import Section
from simtorch.reports.rates import Series, all_series, draw_series
from simtorch.reports.runs import Run, grouped, of_learner

OPPONENT = ("instance", "adversary", "hypotheses")


def worst_section(runs: Sequence[Run]) -> Section | None:
    """Take the worst case over the opponents, or return None if no setting of the learner was swept."""
    swept = [series for series in all_series(runs) if of_learner(series.key)]
    groups = grouped(swept, lambda series: (series.key, _rest(series.runs[0], series.key)))
    if not groups:
        return None
    text = (
        "Each opponent's mean regret, with the largest of them shaded. The interval of a worst case is that of the "
        "opponent with the larger mean. A crossing is interpolated on log axes, and has no interval."
    )
    section = Section("worst", "The worse opponent", text)
    section.figure, panels = style.canvas(min(len(groups), MAX_PANELS), height=4.8)
    for axes, group in itertools.zip_longest(panels, groups):
        key, rest = group[0].key, _rest(group[0].runs[0], group[0].key)
        family = [run for run in runs if key in run.place and _rest(run, key) == rest]
        worst = {
            same[0].place[key]: max(same, key=lambda run: run.regret.mean)
            for same in grouped(family, lambda run, key=key: run.place[key])  # type: ignore[misc]
        }
        for value, run in worst.items():
            where = {"learner": rest, "opponent": _opponent(run)}
            section.shown.append({key: words.value_of(value), **where, "regret": words.interval(run.regret)})
            low, high = run.regret.ci95 or (None, None)
            section.data.append({key: value, **where, "regret": run.regret.mean, "low": low, "high": high})
        default = worst.pop(None, None)
        best = min(worst, key=lambda value: worst[value].regret.mean)
        finding = (
            f"{rest}: the worst case is least at {key}={words.value_of(best)}, {words.interval(worst[best].regret)}."
        )
        if default:
            finding += f" With its default it is {words.interval(default.regret)}."
        section.findings.append(finding + "".join(_crossings(*pair) for pair in itertools.combinations(group, 2)))
        if axes is not None:
            _draw(axes, group, worst, default)
    return section


def _rest(run: Run, key: str) -> str:
    return words.label(run.named(key, *OPPONENT))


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
        text += f" The curves of {names} cross at about {regret}, near {first.key}={value}."
    return text


def _draw(axes: Axes, group: Sequence[Series], worst: dict[float, Run], default: Run | None) -> None:
    lines = draw_series(axes, group)
    entries = [(line, _opponent(series.runs[0])) for (line, _), series in zip(lines, group, strict=True)]
    x = sorted(worst)
    (shade,) = axes.plot(x, [worst[at].regret.mean for at in x], color="#d0d0d0", linewidth=9, zorder=1)
    entries.append((shade, "the worse"))
    if default:
        level = axes.axhline(default.regret.mean, color=style.GREY, linewidth=0.9, linestyle=":")
        entries.append((level, "the worse, by default"))
    runs = [run for series in group for run in series.runs]
    axes.set_title(style.plain(f"{runs[0].learner}, {setting_of(runs)}".strip(", "), 52), fontsize=10)
    style.legend(axes, entries)
