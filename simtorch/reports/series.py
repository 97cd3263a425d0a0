"""Runs along one swept number, and their means in a figure."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from simtorch.reports import style, words
from simtorch.reports.figures import in_title, looks_of, setting_of
from simtorch.reports.labels import axis_label, caption, marked
from simtorch.reports.runs import REPLICATION, Reported, is_number, sharing
from simtorch.storage.identity import INCIDENTAL, SELECTION


@dataclass(frozen=True)
class Series:
    """Runs that differ in the number `key` alone, in order of it."""

    key: str
    runs: list[Reported]

    @property
    def x(self) -> list[float]:
        """The number's value in each run."""
        return [run.place[self.key] for run in self.runs]

    @property
    def label(self) -> str:
        """What the runs have in common."""
        return words.label(self.runs[0].named(self.key))


def numbers_of(runs: Sequence[Reported]) -> list[str]:
    """Return the settings that vary, and could lie on an axis."""
    keys = dict.fromkeys(key for run in runs for key, value in run.place.items() if is_number(value))
    return [key for key in keys if key not in REPLICATION + INCIDENTAL + SELECTION]


def all_series(runs: Sequence[Reported]) -> Iterator[Series]:
    """Find every set of runs along which one number was swept."""
    for key in numbers_of(runs):
        for group in sharing([run for run in runs if is_number(run.place.get(key))], key.__ne__):
            # Of runs at one value, which differ only in how their trials were drawn, the largest speaks.
            at = {run.place[key]: run for run in sorted(group, key=lambda run: run.summary["trials"])}
            if len(at) > 1:
                yield Series(key, [at[value] for value in sorted(at)])


def left_out(runs: Sequence[Reported], series: Sequence[Series]) -> list[Reported]:
    """Return the runs that lie on none of `series`."""
    used = {run for one in series for run in one.runs}
    return [run for run in runs if run not in used]


def series_looks(series: Sequence[Series]) -> list[dict[str, Any]]:
    """Return the look of each line in one panel."""
    return looks_of([one.runs[0] for one in series], series[0].key)


def draw_series(axes: Axes, series: Sequence[Series], values: Sequence[str] = ()) -> list[tuple[Artist, str]]:
    """Draw mean regret against one swept number, on log axes where every value allows. `values` end the captions."""
    key, runs = series[0].key, [run for one in series for run in one.runs]
    common = [key, *in_title(runs)]
    entries = []
    for one, look, value in zip(series, series_looks(series), values or [""] * len(series), strict=True):
        name = marked(caption(one.runs[0], common, value), one.runs, runs)
        entries.append((draw_means(axes, one.x, one.runs, look), name))
    number_axis(axes, series)
    regret_axis(axes, runs)
    style.title(axes, setting_of(runs, key))
    return entries


def draw_means(axes: Axes, x: Sequence[float], runs: Sequence[Reported], look: dict[str, Any]) -> Artist:
    """Draw the runs' mean regrets at `x`, with their 95% intervals."""
    means = [run.regret.mean for run in runs]
    margins = [run.regret.ci95[1] - run.regret.mean if run.regret.ci95 else np.nan for run in runs]
    axes.errorbar(x, means, margins, fmt="none", ecolor=look["color"], elinewidth=1, capsize=2)
    return axes.plot(x, means, **look)[0]


def number_axis(axes: Axes, series: Sequence[Series]) -> None:
    """Make the horizontal axis that of the swept number."""
    style.swept_axis(axes, [x for one in series for x in one.x])
    axes.set_xlabel(style.plain(words.axis_name(series[0].key)))


def regret_axis(axes: Axes, runs: Sequence[Reported]) -> None:
    """Make the vertical axis logarithmic, unless that would hide a mean."""
    label = axis_label(axes, f"mean {runs[0].quantity} at T", runs)
    if all(run.regret.mean > 0 for run in runs):
        style.logarithmic_y(axes)
    elif style.inches(axes) > 4:
        label += "\n(linear axis: a mean is zero or negative)"
    axes.set_ylabel(label)
