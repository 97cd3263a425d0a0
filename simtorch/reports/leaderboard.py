"""The section that sets several learners against several adversaries in one grid."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simtorch.reports import style, words
from simtorch.reports.outcomes import microseconds
from simtorch.reports.page import Section
from simtorch.reports.runs import Run, of_learner, sharing

SIDES = range(3, 25)  # How many learners and adversaries make a grid worth drawing.


def leaderboard_section(runs: Sequence[Run]) -> Section | None:
    """Draw regret, oracle calls and time for each pairing, or return None if the runs do not form such a grid."""
    games = sharing(runs, lambda key: not of_learner(key))
    names = [game[0].name_of("adversary") for game in games]
    players = sorted({run.player for run in runs})
    if len(set(names)) < len(games) or len(games) not in SIDES or len(players) not in SIDES:
        return None
    text = (
        "Each cell is one run, and an empty cell a pairing that was not played. Darker is more: within a column for "
        "regret, where the lowest mean is bold, and within the grid for the costs. Intervals are in the table."
    )
    section = Section("leaderboard", "Leaderboard", text)
    cells = [[next((run for run in game if run.player == player), None) for game in games] for player in players]
    section.figure = lambda: _figure(cells, players, names)
    for player, row in zip(players, cells, strict=True):
        played = {name: run for name, run in zip(names, row, strict=True) if run}
        section.shown.append({"learner": player} | {name: words.interval(run.regret) for name, run in played.items()})
        section.data.append({"learner": player} | {name: run.regret.mean for name, run in played.items()})
    return section


def _figure(cells: list[list[Run | None]], players: list[str], names: list[str]) -> Figure:
    measures = {
        "mean regret at T": lambda run: run.regret.mean,
        "oracle calls a round": lambda run: run.summary["oracle_calls_per_round"],
        "µs for each trial and round": microseconds,
    }
    figure = style.blank(2.5 + 1.35 * len(names), 2.2 + 0.3 * len(players))
    panels = figure.subplots(1, 3, sharey=True, width_ratios=[5, 3, 5])
    for index, (axes, (title, measure)) in enumerate(zip(panels, measures.items(), strict=True)):
        values = np.array([[measure(run) if run else np.nan for run in row] for row in cells])
        _draw(axes, values, by_column=index == 0)
        axes.set_xticks(range(len(names)), [style.plain(name) for name in names], rotation=50, ha="right", fontsize=9)
        axes.set_title(title, fontsize=10)
    panels[0].set_yticks(range(len(players)), [style.plain(player, 40) for player in players], fontsize=9)
    return figure


def _draw(axes: Axes, values: np.ndarray, by_column: bool) -> None:
    """Shade and label `values` [learners, adversaries], in which NaN is an empty cell."""
    scaled, along = np.arcsinh(values), 0 if by_column else None
    low, high = np.nanmin(scaled, axis=along), np.nanmax(scaled, axis=along)
    shade = (scaled - low) / np.maximum(high - low, 1e-9)
    axes.pcolormesh(*(np.arange(n) for n in shade.shape[::-1]), shade, cmap="Blues", vmin=-0.15, vmax=1.15, ec="white")
    for row, column in np.argwhere(~np.isnan(values)):
        value, dark = values[row, column], shade[row, column]
        text = f"{value:z.0f}" if abs(value) >= 10 else f"{value:z.2g}"
        weight = "bold" if by_column and dark == 0 else "normal"
        axes.text(column, row, text, ha="center", va="center", size=8, weight=weight, color="w" if dark > 0.6 else "k")
    axes.set_ylim(len(values) - 0.5, -0.5)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
