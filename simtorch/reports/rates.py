"""The section on rates: an exponent for each swept number, beside the theory's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from simtorch.analysis.contrasts import PowerLaw, power_law
from simtorch.reports import style, words
from simtorch.reports.figures import MAX_LINES, MAX_PANELS, in_title, setting_of, spaced
from simtorch.reports.page import Section
from simtorch.reports.runs import REPLICATION, Run, grouped, is_number, sharing
from simtorch.storage.identity import INCIDENTAL, SELECTION

# A fitted exponent this close to the theory's is said to agree with it.
TOLERANCE = 0.05


@dataclass(frozen=True)
class Series:
    """Runs that differ in the number `key` alone, in order of it."""

    key: str
    runs: list[Run]

    @property
    def x(self) -> list[float]:
        """The number's value in each run."""
        return [run.place[self.key] for run in self.runs]

    @property
    def label(self) -> str:
        """What the runs have in common."""
        return words.label(self.runs[0].named(self.key))


@dataclass(frozen=True)
class _Rate:
    series: Series
    fit: PowerLaw | None
    theory: float | None
    note: str

    @property
    def verdict(self) -> str:
        if self.fit is None or self.theory is None:
            return ""
        ends = self.fit.exponent.ci95
        if ends is None:
            return "not judged"
        if max(abs(end - self.theory) for end in ends) <= TOLERANCE:
            return f"within {TOLERANCE}"
        if ends[0] - TOLERANCE <= self.theory <= ends[1] + TOLERANCE:
            return f"too close to call at {TOLERANCE}"
        return f"departs by {self.fit.exponent.mean - self.theory:+.2f}"


def all_series(runs: Sequence[Run]) -> Iterator[Series]:
    """Find every set of runs along which one number was swept."""
    for key in dict.fromkeys(key for run in runs for key in run.place):
        if key not in REPLICATION + INCIDENTAL + SELECTION:
            for group in sharing([run for run in runs if is_number(run.place.get(key))], key.__ne__):
                if len({run.place[key] for run in group}) > 1:
                    yield Series(key, sorted(group, key=lambda run: run.place[key]))


def rates_section(runs: Sequence[Run]) -> Section | None:
    """Fit and draw every series, or return None if no number was swept."""
    rates = [_fit(series) for series in all_series(runs)]
    if not rates:
        return None
    text = (
        "Mean regret at the horizon against each swept number. An exponent is the least-squares slope on log axes "
        "over the whole sweep. Its interval allows for the trials that runs share, and does not say that the points "
        "lie on a line. The theory's exponent belongs to a worst-case rate with hidden constants and logarithms: it "
        "is drawn as a slope through the middle of the points, not as a bound, and an easier adversary can depart "
        "from it."
    )
    groups = grouped(rates, lambda rate: rate.series.key)
    groups = [group[start : start + MAX_LINES] for group in groups for start in range(0, len(group), MAX_LINES)]
    if len(groups) > MAX_PANELS:
        text += " The figure shows some of the fits, and the table all."
    groups = spaced(groups, MAX_PANELS)

    def figure() -> Any:
        figure, panels = style.canvas(len(groups), height=4.3 + 0.16 * max(map(len, groups)))
        for axes, group in zip(panels, groups, strict=True):
            _draw(axes, group)
        return figure

    judged = [rate for rate in rates if rate.theory is not None or rate.note] or rates
    findings = [_finding(rate) for rate in judged]
    return Section("rates", "Rates", text, findings, figure, [*map(_shown, rates)], [*map(_data, rates)])


def draw_series(axes: Axes, series: Sequence[Series]) -> list[tuple[Artist, str]]:
    """Draw mean regret with pointwise error bars against one swept number, on log axes where every value allows."""
    entries: list[tuple[Artist, str]] = []
    runs = [run for one in series for run in one.runs]
    common = in_title(runs)
    for one, look in zip(series, style.looks([one.runs[0].learner for one in series]), strict=True):
        entries.append((draw_means(axes, one.x, one.runs, look), words.label(one.runs[0].named(one.key, *common))))
    key = series[0].key
    style.swept_axis(axes, [x for one in series for x in one.x])
    axes.set_xlabel(style.plain(words.AXIS_NAMES.get(key, key)))
    regret_axis(axes, runs)
    axes.set_title(style.plain(setting_of(runs, key), 52), fontsize=10)
    return entries


def draw_means(axes: Axes, x: Sequence[float], runs: Sequence[Run], look: dict[str, Any]) -> Artist:
    """Draw the runs' mean regrets at `x`, with their 95% intervals."""
    means = [run.regret.mean for run in runs]
    margins = [run.regret.ci95[1] - run.regret.mean if run.regret.ci95 else np.nan for run in runs]
    axes.errorbar(x, means, margins, fmt="none", ecolor=look["color"], elinewidth=1, capsize=2)
    return axes.plot(x, means, **look)[0]


def regret_axis(axes: Axes, runs: Sequence[Run]) -> None:
    """Make the vertical axis logarithmic, unless that would hide a mean."""
    if all(run.regret.mean > 0 for run in runs):
        style.logarithmic_y(axes)
        axes.set_ylabel("mean regret at T")
    else:
        axes.set_ylabel("mean regret at T\n(linear axis: a mean is zero or negative)")


def _fit(series: Series) -> _Rate:
    def at(run: Run) -> str:
        return words.label({series.key: run.place[series.key]})

    usable = [run for run in series.runs if run.place[series.key] > 0 and run.regret.mean > 0]
    notes = []
    if left := [f"{at(run)} (mean {words.figure(run.regret.mean)})" for run in series.runs if run not in usable]:
        notes.append(f"Zero or negative values have no logarithm, so the fit leaves out {', '.join(left)}.")
    if faint := [at(run) for run in usable if run.regret.ci95 and run.regret.ci95[0] <= 0]:
        notes.append(f"The mean is not clearly above zero at {', '.join(faint)}, so the interval is unreliable.")
    theories = {(run.summary.get("rates") or {}).get(series.key) for run in series.runs}
    if len(theories) > 1:
        notes.append("The theory's exponent changes within this range.")
    x = [run.place[series.key] for run in usable]
    fit = power_law(x, [run.sample() for run in usable]) if len(set(x)) > 1 else None
    return _Rate(series, fit, theories.pop() if len(theories) == 1 else None, " ".join(notes))


def _exponent(rate: _Rate) -> str:
    return words.interval(rate.fit.exponent, 3) if rate.fit else "none"


def _finding(rate: _Rate) -> str:
    key = rate.series.key
    theory = f"; the theory's is {rate.theory:g} ({rate.verdict})" if rate.verdict else ""
    return f"{rate.series.label}: the exponent in {words.symbol(key)} is {_exponent(rate)}{theory}. {rate.note}".strip()


def _shown(rate: _Rate) -> dict[str, str]:
    series = rate.series
    return {
        "runs": series.label,
        "parameter": series.key,
        "range": f"{words.value_of(series.x[0])} to {words.value_of(series.x[-1])}",
        "exponent": _exponent(rate),
        "theory": "" if rate.theory is None else f"{rate.theory:g}",
        "verdict": rate.verdict,
        "note": rate.note,
    }


def _data(rate: _Rate) -> dict[str, Any]:
    first = rate.series.runs[0]
    low, high = (rate.fit and rate.fit.exponent.ci95) or (None, None)
    return {
        "learner": first.named()["learner"],
        "adversary": first.name_of("adversary"),
        "parameter": rate.series.key,
        "exponent": rate.fit and rate.fit.exponent.mean,
        "low": low,
        "high": high,
        "theory": rate.theory,
        "settings": words.overrides(first.named("learner", rate.series.key)),
        "note": rate.note,
    }


def _draw(axes: Axes, rates: Sequence[_Rate]) -> None:
    lines = draw_series(axes, [rate.series for rate in rates])
    entries = [
        (line, f"{text}: slope {rate.fit.exponent.mean:z.2f}" if rate.fit else f"{text}: no slope")
        for (line, text), rate in zip(lines, rates, strict=True)
    ]
    guide: dict[str, Any] = {"color": "#999999", "linewidth": 0.9, "zorder": 1}
    theories = set()
    for rate in rates:
        if rate.fit and rate.theory is not None:
            positive = [x for x in rate.series.x if x > 0]
            x, middle = np.geomspace(positive[0], positive[-1]), np.exp(np.log(positive).mean())
            axes.plot(x, rate.fit.scale * middle**rate.fit.exponent.mean * (x / middle) ** rate.theory, **guide)
            theories.add(rate.theory)
    if theories:
        entries.append((Line2D([], [], **guide), f"theory: slope {', '.join(f'{t:g}' for t in sorted(theories))}"))
    style.legend(axes, entries)
