"""Regret curves, and the picture of one traced trial."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from simtorch.analysis.record import Record
from simtorch.analysis.statistics import curve
from simtorch.errors import SimtorchError
from simtorch.reports import style, words
from simtorch.reports.labels import Labels, apply_labels, axis_label, caption, marked, player_caption
from simtorch.reports.quantities import showing
from simtorch.reports.runs import REPLICATION, Reported, arrange, is_number, of_learner, paint, sharing

MAX_PANELS = 12
MAX_LINES = 12
# A bound more than this many times as high as the curves is named, not drawn: it would flatten them.
BOUND_REACH = 4


def regret_figure(
    records: Sequence[Record],
    band: str = "pointwise",
    ax: Axes | None = None,
    labels: Labels | None = None,
    of: str | None = None,
) -> Figure:
    """Draw mean regret by round with its 95% `band` and the bound. A lone run also shows the spread of its trials."""
    if not records:
        raise SimtorchError("There is nothing to plot: give at least one result.")
    runs = [Reported.of(record) for record in records]
    arranged = arrange(runs)
    apply_labels(runs, labels)
    return for_user(lambda shown: curves_figure(shown, band, ax), arranged, ax, of)


def for_user(
    draw: Callable[[list[Reported]], Figure], runs: Sequence[Reported], ax: Axes | None, of: str | None
) -> Figure:
    """Draw regret, or the logged quantity `of`, in colours that the user's axes do not have yet."""
    if isinstance(ax, Axes):
        paint(runs, [line.get_color() for line in ax.lines])
    return style.for_user(lambda: draw(showing(runs, of)), ax)


def curves_figure(runs: Sequence[Reported], band: str, ax: Axes | None = None) -> Figure:
    """Draw one panel for each game, or everything in `ax`. A lone learner's curves along a number share a panel."""
    games = sharing(runs, lambda key: not of_learner(key) and key not in REPLICATION)
    if all(len(game) == 1 for game in games):
        numeric = {key for run in runs for key, value in run.place.items() if is_number(value)}
        games = sharing(runs, lambda key: not of_learner(key) and key not in numeric)
    shown = [spaced(game, MAX_LINES) for game in spaced(games, MAX_PANELS)] if ax is None else [list(runs)]
    close_up = _flattened(shown[0]) if len(shown) == 1 and ax is None else []
    figure, panels = style.canvas(len(shown) + bool(close_up), height=4.3 + 0.13 * max(map(len, shown)), ax=ax)
    for axes, game in zip(panels, shown, strict=False):
        looks = dict(zip(game, looks_of(game), strict=True))
        draw_game(axes, game, looks, band)
        if len(shown) > 1 and _flattened(game):
            axes.set_yscale("symlog", linthresh=10)
    if close_up:
        draw_game(panels[1], close_up, looks, band)
        style.title(panels[1], "close-up of the lower curves")
    say_how_many(figure, sum(map(len, shown)), len(runs))
    return figure


def looks_of(runs: Sequence[Reported], *without: str) -> list[dict[str, Any]]:
    """Return the look of each run's line in one panel, whose axis has the keys `without`."""
    colours = {run.learner: run.colour for run in runs}
    return style.looks([run.learner for run in runs], [run.named(*without) for run in runs], colours)


def say_how_many(figure: Figure, drawn: int, total: int, things: str = "runs") -> None:
    """Say so on a figure that leaves some things out."""
    if drawn < total:
        figure.suptitle(f"{drawn} of the {total:,} {things}", fontsize=10)


def _flattened(runs: Sequence[Reported]) -> list[Reported]:
    """Return the runs whose curves the highest would press against the axis."""
    top = max(run.regret.mean for run in runs)
    return [run for run in runs if abs(run.regret.mean) < top / 12] if top > 100 else []


def spaced(items: Sequence, most: int) -> list:
    """Return at most `most` of `items`, evenly spaced from the first to the last."""
    return [items[round(index)] for index in np.linspace(0, len(items) - 1, min(most, len(items)))]


def in_title(runs: Sequence[Reported]) -> list[str]:
    """Return the keys that a legend can leave out, because `setting_of` names them."""
    game = {key: value for key, value in runs[0].place.items() if not of_learner(key)}
    return [key for key, value in game.items() if all(run.place.get(key) == value for run in runs)]


def setting_of(runs: Sequence[Reported], *without: str) -> str:
    """Describe the game that `runs` have in common, as in "alternating on blocks, T=4096, σ=1/16"."""
    described = []
    for run in runs:
        config, parameters = run.summary["config"], run.summary.get("parameters") or {}
        game = {
            "instance": f"{config.get('instance') or run.name_of('adversary')} on {run.name_of('hypotheses')}",
            "horizon": run.summary["horizon"],
            "sigma": None if config.get("hints") else parameters.get("sigma", config.get("sigma")),
            "hints": config.get("hints"),
            "loss": config["loss"] if config.get("loss") in ("absolute", "squared") else None,
        }
        rest = {key: value for key, value in run.place.items() if not of_learner(key) and key not in words.CHOICES}
        described.append({key: value for key, value in {**rest, **game}.items() if value is not None})
    keys = sorted(described[0], key=lambda key: key != "instance")
    same = [key for key in keys if key not in without and all(one.get(key) == described[0][key] for one in described)]
    shared = {key: described[0][key] for key in same}
    if "instance" not in (*same, *without):  # The runs may still share its adversary or its class.
        parts = {part: {run.name_of(part) for run in runs} for part in ("adversary", "hypotheses")}
        shared = {part: names.pop() for part, names in parts.items() if len(names) == 1} | shared
    return words.label(shared)


def draw_game(axes: Axes, runs: Sequence[Reported], looks: dict[Reported, dict[str, Any]], band: str) -> None:
    """Draw the curves of `runs` in one panel."""
    common = in_title(runs)
    alone = len(runs) == 1
    entries: list[tuple[Artist, str]] = []
    for index, run in enumerate(runs):
        look, record = looks[run], run.load()
        columns = curve(record.rounds, record.regret, band)
        del record
        rounds = columns["round"]
        # Markers are staggered, so that curves that coincide all stay visible.
        marks = np.searchsorted(rounds, rounds[-1] * (np.arange(6) + (index + 1) / len(runs)) / 6 - 1e-6)
        (line,) = axes.plot(rounds, columns["mean"], **look, markevery=sorted(set(marks.tolist())), zorder=3)
        name = caption(run, common, words.interval(run.regret) if alone else words.figure(run.regret.mean))
        entries.append((line, marked(name, [run], runs)))
        if run.summary["trials"] > 1:
            shade = {"color": look["color"], "linewidth": 0}
            axes.fill_between(rounds, columns["ci95_low"], columns["ci95_high"], alpha=0.5 if alone else 0.25, **shade)
            if alone:
                outer = axes.fill_between(rounds, columns["q05"], columns["q95"], alpha=0.1, **shade)
                axes.fill_between(rounds, columns["q25"], columns["q75"], alpha=0.13, **shade)
                entries.append((outer, "middle 50% and 90% of trials"))
    trials = sorted({run.summary["trials"] for run in runs})
    if trials[-1] > 1:
        key = Patch(color=look["color"] if alone else style.GREY, alpha=0.5 if alone else 0.25, linewidth=0)
        entries.insert(len(runs), (key, f"95% {band} band"))
    entries += _draw_bounds(axes, runs, [looks[run]["color"] for run in runs])
    style.title(axes, setting_of(runs))
    axes.set_xlabel("round t")
    what = runs[0].quantity
    label = f"{what} (one trial, so no band)" if trials == [1] else f"mean {what} of {words.trials(trials)}"
    axes.set_ylabel(axis_label(axes, label if style.inches(axes) > 4 or trials == [1] else f"mean {what}", runs))
    axes.set_xlim(left=0)
    axes.locator_params("x", nbins=min(6, max(2, int(style.inches(axes) / 0.6))), integer=True)
    style.legend(axes, entries)


def _draw_bounds(axes: Axes, runs: Sequence[Reported], colours: list[str]) -> list[tuple[Artist, str]]:
    """Mark each bound at its horizon, the only round for which it holds."""
    bounded = [(run, colour) for run, colour in zip(runs, colours, strict=True) if run.summary.get("bound")]
    named = len(bounded) <= 3 and len({run.learner for run, _ in bounded}) == len(bounded)
    reach = (BOUND_REACH if named else 1.25) * max(axes.dataLim.y1, 1.0)
    entries: dict[str, Artist] = {}
    for run, colour in bounded:
        bound, horizon = run.summary["bound"], run.summary["horizon"]
        look: dict[str, Any] = {"color": colour, "linestyle": "none", "mew": 1.3, "clip_on": False, "zorder": 4}
        if visible := bound["value"] <= reach:
            (mark,) = axes.plot(horizon, bound["value"], marker="*", markersize=11, mfc="white", **look)
            if margin := 1.96 * (bound.get("stderr") or 0):
                axes.errorbar(horizon, bound["value"], margin, fmt="none", ecolor=colour, elinewidth=1, capsize=6)
        else:
            (mark,) = axes.plot(horizon, 1, marker="2", markersize=11, transform=axes.get_xaxis_transform(), **look)
        text = "bound at T" if visible else "bound above the axis"
        if len(runs) == 1:
            text += f": {words.bound(bound)}, {bound['source']}"
            if visible:
                axes.axhline(bound["value"], color=colour, linewidth=0.6, linestyle=":")
        elif named:
            text = player_caption(run, after=f" {text}: {words.bound(bound)}")
        entries.setdefault(text, mark)
    if any(run.summary["bound"]["value"] > reach for run, _ in bounded):
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.06 * (high - low))  # Room for the marks at the top edge.
    return [(mark, text) for text, mark in entries.items()]


@style.defaults()
def play_figure(columns: Mapping[str, np.ndarray]) -> Figure:
    """Draw one trial from its columns [T]: `round`, `x`, `y`, `prediction`, `hypothesis` (text), `loss`, `regret`."""
    rounds = np.asarray(columns["round"])
    keep = slice(None, None, math.ceil(len(rounds) / 5000))
    t, x, y, prediction, loss = (np.asarray(columns[key])[keep] for key in ("round", "x", "y", "prediction", "loss"))
    chosen = np.asarray(columns["hypothesis"])[keep].astype(str)
    proper = bool((chosen != "").any())
    figure = style.blank(8, 8.5 if proper else 6.8)
    points, labels, *rest = (style.tidy(axes) for axes in figure.subplots(3 + proper, sharex=True))
    size = float(np.clip(4000 / len(t), 4, 28))
    blue, orange = style.COLOURS["ftpl"], style.COLOURS["ftl"]

    points.scatter(t[y > 0], x[y > 0], size, blue, marker="^", linewidths=0, label="label above 0")
    points.scatter(t[y <= 0], x[y <= 0], size, "none", edgecolors=orange, linewidths=0.6, label="label at most 0")
    points.set_ylabel("point x")
    labels.scatter(t, y, 2 * size, "none", edgecolors=style.GREY, linewidths=0.5, label="label")
    labels.scatter(t, prediction, size / 2, blue, linewidths=0, label="prediction")
    wrong = t[loss > 0.5]
    labels.scatter(wrong, np.full(len(wrong), 1.3), 40, orange, marker="|", linewidths=0.8, label="loss above 1/2")
    labels.set(ylabel="label and prediction", ylim=(-1.15, 1.5), yticks=[-1, 0, 1])
    for axes in (points, labels):
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, fontsize=8.5, frameon=False, borderaxespad=0)
    if proper:
        _draw_choices(rest[0], t, chosen, size)
    rest[-1].plot(t, np.cumsum(columns["loss"])[keep], color=style.GREY, linestyle="--", label="total loss")
    rest[-1].plot(t, np.asarray(columns["regret"])[keep], color=blue, label="regret")
    rest[-1].set(ylabel="loss", xlabel="round t" + (f" (one in {keep.step} shown)" if keep.step > 1 else ""))
    rest[-1].legend(fontsize=8.5, frameon=False)
    return figure


def _draw_choices(axes: Axes, rounds: np.ndarray, chosen: np.ndarray, size: float) -> None:
    """Show the hypothesis of each round: by number if there are many, or else the most played by name."""
    names, index, counts = np.unique(chosen, return_inverse=True, return_counts=True)
    if len(names) > 8 and all(name.isdecimal() for name in names):
        height = np.array([float(name) for name in names])
    else:
        order = np.argsort(-counts, kind="stable")
        height = np.minimum(np.argsort(order), 8)
        ticks = [style.plain(name, 40, lines=1) for name in names[order[:8]]] + ["all others"] * (len(names) > 8)
        axes.set_yticks(range(len(ticks)), ticks, fontsize=8)
        axes.set_ylim(len(ticks) - 0.5, -0.5)
    axes.scatter(rounds, height[index], size, "black", marker="s", linewidths=0)
    axes.set_ylabel("hypothesis played")
