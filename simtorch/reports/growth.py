"""The section that shows how regret grows along one swept number, with every game on the same axes."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simtorch.reports import style, words
from simtorch.reports.page import Section
from simtorch.reports.runs import Reported
from simtorch.reports.series import Series, all_series, draw_series


def growth_section(runs: Sequence[Reported]) -> Section | None:
    """Follow the number that takes the most values, or return None if none was swept."""
    every = list(all_series(runs))
    if not every:
        return None
    key = max(every, key=lambda one: len(one.runs)).key
    series = [one for one in every if one.key == key]
    text = f"Mean regret at the horizon against the {words.axis_name(key)}, with 95% intervals."
    section = Section("growth", "How regret grows", text, figure=partial(_figure, series))
    for one in series:
        places = [words.label({key: x}) for x in one.x]
        regrets = [words.interval(run.regret) for run in one.runs]
        shown = sorted({0, len(places) // 2, len(places) - 1})
        section.findings.append(f"{one.label}: regret is {', '.join(f'{regrets[i]} at {places[i]}' for i in shown)}.")
        for x, run in zip(one.x, one.runs, strict=True):
            low, high = run.regret.ci95 or (None, None)
            section.data.append({"runs": one.label, key: x, "regret": run.regret.mean, "low": low, "high": high})
            section.shown.append({"runs": one.label, key: words.value_of(x), "regret": words.interval(run.regret)})
    return section


def _figure(series: Sequence[Series], ax: Axes | None = None) -> Figure:
    figure, (axes,) = style.canvas(1, height=4.8, ax=ax)
    style.legend(axes, draw_series(axes, series))
    return figure
