"""The section that ranks learners by the worst regret found, over a grid of learners and adversaries."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simtorch.reports import style, words
from simtorch.reports.labels import player_caption
from simtorch.reports.opponents import adversary_name, by_game, game_name, worst_of_each
from simtorch.reports.outcomes import microseconds
from simtorch.reports.page import Section
from simtorch.reports.runs import Reported, grouped, of_learner, on_equal_terms, sharing

SIDES = range(3, 25)  # How many learners and adversaries make a grid worth drawing unasked.


class _Column(NamedTuple):
    name: str
    game: int  # 0 is the game that ranks the learners.
    runs: dict[str, Reported]  # By player.


def forms_grid(runs: Sequence[Reported]) -> bool:
    """Return whether several learners meet several adversaries, each in one game."""
    names = [column[0].name_of("adversary") for column in sharing(runs, lambda key: not of_learner(key))]
    return len(set(names)) == len(names) in SIDES and len({run.player for run in runs}) in SIDES


def leaderboard_section(runs: Sequence[Reported]) -> Section:
    """Rank the learners in the game that has most adversaries. Regrets in different games cannot be compared."""
    games = sorted(by_game(runs), key=lambda game: len(set(map(adversary_name, game))), reverse=True)
    ranked = sorted(worst_of_each(on_equal_terms(games[0])), key=lambda run: (run.regret.mean, run.player))
    worst, columns = _Column("worst found", 0, {run.player: run for run in ranked}), _columns(games)
    players = [*worst.runs, *sorted({run.player for run in runs} - set(worst.runs))]
    text = (
        f"Learners are ranked by the worst found: their largest mean regret on {game_name(games[0])}. That is a "
        "lower bound, as another adversary may do more harm, and neighbours whose intervals overlap may be in either "
        "order. A learner that did not play this game has no rank, nor has one that alone was shown the points in "
        "advance. Each cell is one run. Darker is more: within a column for regret, and within the grid for the costs. "
        "Time includes the adversary's play, but neither its search nor compiling."
    )
    section = Section("leaderboard", "Leaderboard", text, [_ranking(ranked, game_name(games[0]))])
    one_of = {run.player: run for run in runs}
    names = {
        name: player_caption(one_of[name], f"{rank}. " * (name in worst.runs)) for rank, name in enumerate(players, 1)
    }
    section.figure = partial(_figure, worst, columns, names, game_name(games[0]))
    for place, player in enumerate(players, 1):
        played = {column.name: column.runs[player] for column in columns if player in column.runs}
        shown = {name: words.interval(run.regret) for name, run in played.items()}
        data: dict[str, Any] = {
            column.name: played[column.name].regret.mean if column.name in played else None for column in columns
        }
        if run := worst.runs.get(player):
            against = adversary_name(run)
            shown = {
                "rank": str(place),
                "worst found (a lower bound)": words.interval(run.regret),
                "against": against,
                **shown,
            }
            data |= {"rank": place, "worst_found": run.regret.mean, "worst_adversary": against, "lower_bound": True}
        section.shown.append({"learner": player, **shown})
        section.data.append({"learner": player, **data})
    return section


def _columns(games: Sequence[Sequence[Reported]]) -> list[_Column]:
    """Return a column for each adversary of each game. One that plays in several games is named with each."""
    found = [(index, same) for index, game in enumerate(games) for same in grouped(game, adversary_name)]
    names = [adversary_name(same[0]) for _, same in found]
    return [
        _Column(
            name if names.count(name) == 1 else f"{name} on {game_name(games[index])}",
            index,
            {run.player: run for run in worst_of_each(same)},
        )
        for name, (index, same) in zip(names, found, strict=True)
    ]


def _ranking(ranked: Sequence[Reported], game: str) -> str:
    first, last = (f"{words.interval(run.regret)} against {adversary_name(run)}" for run in (ranked[0], ranked[-1]))
    order = "; ".join(run.player for run in ranked)
    ends = f"The first has {first}, and the last {last}."
    return f"{game}: by the worst found, which is a lower bound, the order is {order}. {ends}"


def _figure(
    worst: _Column, columns: Sequence[_Column], players: dict[str, str], game: str, ax: Axes | None = None
) -> Figure:
    """Draw the grids of regret and its costs, or only the first in `ax`. `players` has each row's caption."""
    if ax is None:
        figure = style.blank(max(7, 2.5 + 0.85 * len(columns)), 4.2 + 0.52 * len(players))
        panels = figure.subplot_mosaic([["regret", "regret"], ["calls", "time"]], sharey=True, width_ratios=[2, 3])
    else:
        figure, panels = style.canvas(ax=ax)[0], {"regret": ax}
    grids: dict[str, tuple[str, Sequence[_Column], Callable[[Reported], float]]] = {
        "regret": (
            f"mean regret on {game}, ranked by the worst found (a lower bound)",
            [worst, *columns],
            lambda run: run.regret.mean,
        ),
        "calls": ("oracle calls a round", columns, lambda run: run.summary["oracle_calls_per_round"]),
        "time": ("µs for each trial and round", columns, microseconds),
    }
    for name, axes in panels.items():
        title, shown, measure = grids[name]
        values = [[measure(one.runs[player]) if player in one.runs else np.nan for one in shown] for player in players]
        _draw(axes, np.array(values), by_column=name == "regret")
        _name_columns(axes, shown)
        style.title(axes, title)
    panels["regret"].axvline(0.5, color="white", linewidth=8)
    panels["regret"].set_yticks(range(len(players)), [style.plain(name, 40) for name in players.values()])
    return figure


def _name_columns(axes: Axes, columns: Sequence[_Column]) -> None:
    """Name each column, and rule off the games. Outside the first game, a name says which class was played."""
    names = []
    for at, column in enumerate(columns):
        where = f" on {next(iter(column.runs.values())).name_of('hypotheses')}"
        names.append(style.plain(column.name + where * (column.game > 0 and where not in column.name), 40))
        if at and column.game != columns[at - 1].game:
            axes.axvline(at - 0.5, color="k", linewidth=0.8)
    axes.set_xticks(range(len(names)), names, rotation=35, ha="right", rotation_mode="anchor")


def _draw(axes: Axes, values: np.ndarray, by_column: bool) -> None:
    """Shade and label `values` [learners, adversaries], in which NaN is an empty cell."""
    scaled, along = np.arcsinh(values), 0 if by_column else None
    low, high = np.nanmin(scaled, axis=along), np.nanmax(scaled, axis=along)
    shade = (scaled - low) / np.maximum(high - low, 1e-9)
    edges = (np.arange(count + 1) - 0.5 for count in shade.shape[::-1])
    axes.pcolormesh(*edges, shade, cmap="Blues", vmin=-0.15, vmax=1.15, ec="white")
    for row, column in np.argwhere(~np.isnan(values)):
        value, dark = values[row, column], shade[row, column]
        text = f"{value:z.1f}" if by_column else f"{value:z.0f}" if value >= 10 else f"{value:z.2g}"
        axes.text(column, row, text, ha="center", va="center", size=8, color="w" if dark > 0.6 else "k")
    axes.set_ylim(len(values) - 0.5, -0.5)
    axes.tick_params(length=0, labelsize=9)
    axes.spines[:].set_visible(False)
