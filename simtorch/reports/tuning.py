"""The picture of a tuning, which is regret against each setting, and the table of the constants that a sweep tuned."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from simtorch.analysis.lower_bound import is_lower_bound
from simtorch.analysis.statistics import Estimate
from simtorch.analysis.tuning import Axis, Range, Value
from simtorch.errors import SimtorchError
from simtorch.reports import style, words
from simtorch.reports.opponents import game_name
from simtorch.reports.page import Section
from simtorch.reports.runs import Reported, grouped

Values = Mapping[str, Value]
Try = tuple[Values, Mapping[str, Estimate]]  # Settings, and their regret against each adversary.
LOGARITHMIC = 8  # Regrets that differ by more than this factor get a logarithmic axis.


def tuned_section(runs: Sequence[Reported]) -> Section | None:
    """List the settings of the tuned learners, or return None if there are none."""
    text = (
        "These constants were tuned in each game, against a short search by the exploiter. The regrets on this page "
        "come from other trials and from a search of their own, so the luck of that choice is not in them."
    )
    section = Section("tuned", "Tuned constants", text)
    for same in grouped(runs, lambda run: (run.player, run.terms)):
        if tuned := (same[0].summary["config"].get("report") or {}).get("tuned"):
            where = {"learner": same[0].player, "game": game_name(same)}
            note = " ".join(tuned["notes"])
            section.shown.append({**where, "chosen": words.overrides(tuned["settings"]), "note": note})
            section.data += [{**where, "key": key, "value": v, "note": note} for key, v in tuned["settings"].items()]
    return section if section.shown else None


def tuning_figure(
    axes: Mapping[str, Axis], tried: Sequence[Try], best: Values, fresh: Mapping[str, Any], ax: Axes | None = None
) -> Figure:
    """Draw a panel for each setting. `fresh` is the summary of the `best` settings' run on fresh trials."""
    if ax is not None and len(axes) > 1:
        raise SimtorchError("ax holds one panel, and each of these settings needs its own. Leave it out.")
    figure, panels = style.canvas(len(axes), height=4.8, ax=ax)
    worsts = [_worst(regrets) for _, regrets in tried]
    measure = "worst found (a lower bound)" if is_lower_bound(fresh) else "mean regret"
    for panel, (key, axis) in zip(panels, axes.items(), strict=True):
        entries = _draw_search(panel, key, axis, tried, best)
        star = _draw_line(panel, [_position(axis, best[key])], [Estimate(**fresh["regret"])], _STAR)
        entries.append((star, f"{words.label({key: best[key]})}, on fresh trials"))
        _scale(panel, axis)
        if min(worsts) > 0 and max(worsts) > LOGARITHMIC * min(worsts):
            style.logarithmic_y(panel)
        panel.set(xlabel=style.plain(words.axis_name(key), 52), ylabel=f"{measure} at T = {fresh['horizon']:,}")
        game = f"{fresh['config']['learner']['name']} on {fresh['config']['hypotheses']['name']}"
        others = words.label({other: value for other, value in best.items() if other != key})
        style.title(panel, f"{game}, {others}".strip(", "))
        style.legend(panel, entries)
    return figure


_STAR = {"color": "k", "marker": "*", "markersize": 12, "linestyle": "none", "markerfacecolor": "w", "zorder": 5}


def _draw_search(panel: Axes, key: str, axis: Axis, tried: Sequence[Try], best: Values) -> list[tuple[Artist, str]]:
    """Draw a line for each adversary, through the tries whose other settings are the best. The rest are dots."""
    placed = sorted(tried, key=lambda one: _position(axis, one[0][key]))
    on_line = [one for one in placed if {**one[0], key: best[key]} == best]
    x, adversaries = [_position(axis, settings[key]) for settings, _ in on_line], list(tried[0][1])
    entries: list[tuple[Artist, str]] = []
    for index, name in enumerate(adversaries):
        colours = list(style.COLOURS.values())
        look = {"color": colours[index % len(colours)], "marker": style.MARKERS[index % len(style.MARKERS)]}
        line = _draw_line(panel, x, [regrets[name] for _, regrets in on_line], {**look, "markersize": 4})
        entries.append((line, f"against {name}"))
    if len(adversaries) > 1:
        (shade,) = panel.plot(x, [_worst(regrets) for _, regrets in on_line], color="#d8d8d8", linewidth=9, zorder=1)
        entries.append((shade, "the worst of them (a lower bound)"))
    if rest := [(_position(axis, one[0][key]), _worst(one[1])) for one in placed if one not in on_line]:
        (dots,) = panel.plot(*zip(*rest, strict=True), ".", color=style.GREY, markersize=3, alpha=0.6)
        entries.append((dots, "with other settings"))
    return entries


def _draw_line(panel: Axes, x: Sequence[float], regrets: Sequence[Estimate], look: Mapping[str, Any]) -> Artist:
    """Draw means with their 95% intervals."""
    margins = [regret.ci95[1] - regret.mean if regret.ci95 else 0.0 for regret in regrets]
    return panel.errorbar(x, [regret.mean for regret in regrets], margins, linewidth=1.3, **look).lines[0]


def _worst(regrets: Mapping[str, Estimate]) -> float:
    return max(regret.mean for regret in regrets.values())


def _position(axis: Axis, value: Any) -> float:
    return value if isinstance(axis, Range) else axis.index(value)


def _scale(panel: Axes, axis: Axis) -> None:
    """Space the horizontal axis as the search did."""
    if not isinstance(axis, Range):
        panel.set_xticks(range(len(axis)), [style.plain(words.value_of(value), 16) for value in axis])
    elif axis.linear_below:
        panel.set_xscale("symlog", linthresh=axis.linear_below, linscale=0.5)
        panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.9g}"))
    elif axis.high > 3 * axis.low:
        panel.set_xscale("log")
        style.plain_logarithms(panel.xaxis)
