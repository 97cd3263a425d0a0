"""The picture of what the worst adversary does."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from simtorch.reports import style

NAMED_CELLS = 16  # The most rows that get a name each.
COLUMNS = 512  # The most columns of the heat map. A longer game's rounds are averaged in groups.
CELL_COLOURS = ("#332288", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#882255", "#999933", "#000000")


class WorstPlay(NamedTuple):
    """B trials of the worst adversary against a learner."""

    cell: np.ndarray  # [B, T] Each point's place in `cell_names`.
    y: np.ndarray  # [B, T]
    cell_names: list[str]
    rounds: np.ndarray  # [R]
    regret: np.ndarray  # [B, R]


def solution_figure(play: WorstPlay, title: str, worst_case: float | None, minimax: float | None) -> Figure:
    """Draw where the points fall, how one trial is labelled, and how regret climbs to the solved values."""
    figure = style.blank(8, 8.2)
    points, labels, regret = figure.subplots(3, sharex=True)
    figure.suptitle(style.plain(title, 80), fontsize=12)
    _draw_points(figure, points, play)
    _draw_labels(style.tidy(labels), play)
    _draw_regret(style.tidy(regret), play, worst_case, minimax)
    for axes in (labels, regret):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8.5, frameon=False)
    regret.set(xlabel="round t", xlim=(0, play.y.shape[1]))
    regret.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _draw_points(figure: Figure, axes: Axes, play: WorstPlay) -> None:
    cells, horizon = len(play.cell_names), play.cell.shape[1]
    groups = np.array_split(play.cell, min(horizon, COLUMNS), axis=1)
    shares = np.stack([np.bincount(group.ravel(), minlength=cells) / group.size for group in groups], axis=1)
    edges = np.cumsum([0, *(group.shape[1] for group in groups)])
    mesh = axes.pcolormesh(edges, np.arange(cells + 1) - 0.5, shares, cmap="Blues", vmin=0, rasterized=True)
    figure.colorbar(mesh, cax=axes.inset_axes((1.02, 0, 0.025, 1))).set_label("share of the trials", fontsize=9)
    if cells <= NAMED_CELLS:
        axes.set_yticks(range(cells), play.cell_names)
    else:
        axes.set_ylabel("cell")
    axes.invert_yaxis()
    axes.tick_params(labelsize=9)
    axes.set_title("Where its points fall", loc="left", fontsize=10)


def _draw_labels(axes: Axes, play: WorstPlay) -> None:
    cell, y = play.cell[0], play.y[0]
    played, counts = np.unique(cell, return_counts=True)
    shown = np.sort(played[np.argsort(-counts, kind="stable")[: len(CELL_COLOURS)]])
    for index, (which, colour) in enumerate(zip(shown, CELL_COLOURS, strict=False)):
        sums, dashes = np.append(0, np.cumsum(y * (cell == which))), style.DASHES[index % len(style.DASHES)]
        axes.plot(sums, color=colour, linestyle=dashes, linewidth=1.3, label=play.cell_names[which])
    axes.set_ylabel("sum of the labels so far")
    axes.yaxis.set_major_locator(MaxNLocator(nbins=6, integer=True))
    which_cells = f", on its {len(shown)} most played cells" if len(shown) < len(played) else ""
    axes.set_title(f"How it labels them in one trial{which_cells}", loc="left", fontsize=10)


def _draw_regret(axes: Axes, play: WorstPlay, worst_case: float | None, minimax: float | None) -> None:
    trials, rounds, regret = len(play.regret), np.append(0, play.rounds), np.pad(play.regret, ((0, 0), (1, 0)))
    mean, margin = regret.mean(axis=0), 1.96 * regret.std(axis=0, ddof=1) / np.sqrt(trials)
    axes.fill_between(rounds, mean - margin, mean + margin, color="#0072B2", alpha=0.2, linewidth=0)
    axes.plot(rounds, mean, color="#0072B2", label=f"mean of {trials} trials,\nwith a 95% band")
    if worst_case is not None:
        axes.axhline(worst_case, color="#D55E00", linestyle="--", linewidth=1.2, label=f"worst case {worst_case:.6g}")
    if minimax is not None:
        axes.axhline(minimax, color=style.GREY, linestyle=":", linewidth=1.2, label=f"minimax {minimax:.6g}")
    axes.set_ylabel("regret")
    axes.set_title("What that costs the learner", loc="left", fontsize=10)
