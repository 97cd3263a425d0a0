"""The report of `experiment=lemmas`: each measurement beside its bound."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simtorch.analysis.lemmas.study import Lemma, Point, Study, measure_lemmas
from simtorch.analysis.statistics import Estimate
from simtorch.reports import style, words
from simtorch.reports.options import ReportOptions
from simtorch.reports.page import Report, Section, write_page
from simtorch.reports.runs import grouped

ROUNDING = 1e-8  # The most by which an exact value can be off.


def write_lemma_report(out: Path, study: Study, options: ReportOptions, command: str = "") -> Report:
    """Measure the lemmas, and write report.html, lemmas.png, lemmas.csv and their like into `out`."""
    lemmas = measure_lemmas(study)
    text = (
        f"Markers are measured, with pointwise 95% intervals over {words.counted(study.trials, 'trial')}, and thin "
        "lines are the limits. Monotonicity and admissibility are exact, and show the worst of "
        f"{words.counted(study.games, 'random game')} with five hypotheses on three points; real labels range over "
        "five values. The generalization bound hides a constant, so only its slope is drawn."
    )
    section = Section("lemmas", "Measurements", text, [_finding(lemma) for lemma in lemmas], lambda: _figure(lemmas))
    for lemma in lemmas:
        for point in lemma.points:
            mean, _, ends = _estimate(point)
            low, high = ends or (None, None)
            place = {"lemma": lemma.name, "series": point.series}
            section.data.append(
                {**place, "parameter": lemma.x_name, "at": point.x, "measured": mean, "low": low, "high": high}
                | {"limit": point.limit, "kind": lemma.kind}
            )
            measured = words.interval(point.value) if isinstance(point.value, Estimate) else words.figure(mean)
            section.shown.append(
                {**place, "at": f"{lemma.x_name} = {point.x:g}", "measured": measured}
                | {"limit": f"{words.figure(point.limit)} ({lemma.kind})"}
            )
    return write_page(out, options.title or "Lemmas", options.claim, [section], [("all measurements", command)])


def _estimate(point: Point) -> Estimate:
    if isinstance(point.value, Estimate):
        return point.value
    return Estimate(point.value if abs(point.value) > ROUNDING else 0.0, None, None)


def _breaks(lemma: Lemma, point: Point) -> bool:
    if isinstance(point.value, Estimate):
        return point.value.clearly_above(point.limit)
    return (point.value - point.limit) * (1 if lemma.kind == "upper" else -1) > ROUNDING


def _finding(lemma: Lemma) -> str:
    means, limits = np.array([(_estimate(point).mean, point.limit) for point in lemma.points]).T
    if limits.all():
        low, high = map(words.figure, (min(means / limits), max(means / limits)))
        size = f"is {low} to {high} times {lemma.limit_name}"
    else:
        size = f"runs from {words.figure(means.min())} to {words.figure(means.max())}"
    if lemma.kind == "rate":
        return f"{lemma.name}: the {lemma.quantity} {size}."
    broken = [f"{point.series} at {lemma.x_name} = {point.x:g}" for point in lemma.points if _breaks(lemma, point)]
    verdict = f"It is past its limit for {'; '.join(broken)}" if broken else "No value is clearly past its limit"
    return f"{lemma.name}: the {lemma.quantity} {size}. {verdict}."


def _figure(lemmas: list[Lemma]) -> Figure:
    figure, panels = style.canvas(len(lemmas), height=4.5)
    for axes, lemma in zip(panels, lemmas, strict=True):
        _draw(axes, lemma)
    return figure


def _draw(axes: Axes, lemma: Lemma) -> None:
    entries: list[tuple[Artist, str]] = []
    thin: dict[str, Any] = {"linewidth": 0.9, "zorder": 1}
    visible = all(_estimate(point).mean > 0 for point in lemma.points)
    for index, points in enumerate(grouped(lemma.points, lambda point: point.series)):
        colour = style.SPARE_COLOURS[index]
        x, limits = [point.x for point in points], np.array([point.limit for point in points])
        values = [_estimate(point) for point in points]
        means = np.array([value.mean for value in values])
        if lemma.kind == "rate":
            limits *= np.mean(means / limits)
        axes.plot(x, limits, color=colour, linestyle=style.DASHES[index], **thin)
        axes.vlines(x, *np.array([value.ci95 or [value.mean] * 2 for value in values]).T, color=colour)
        look: dict[str, Any] = {"marker": style.MARKERS[index], "ms": 5, "mfc": "white" if index % 2 else colour}
        axes.plot(x, means, color=colour, linestyle="none", **look)
        entries.append((Line2D([], [], color=colour, linestyle=style.DASHES[index], **look, **thin), points[0].series))
    style.swept_axis(axes, [point.x for point in lemma.points], "x" in lemma.logarithmic)
    if "y" in lemma.logarithmic and visible:  # A zero keeps the axis linear, so that it shows.
        style.logarithmic_y(axes)
    axes.set(xlabel=lemma.x_name, ylabel=lemma.quantity)
    lines = f"slope of {lemma.limit_name}" if lemma.kind == "rate" else lemma.limit_name
    axes.set_title(f"{lemma.name}\nlines: {lines}", fontsize=10)
    style.legend(axes, entries)
