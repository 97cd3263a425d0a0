"""The section that brackets each learner's worst case: the minimax value and the worst found, under its bound."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simtorch.reports import style, words
from simtorch.reports.figures import MAX_PANELS, say_how_many, spaced
from simtorch.reports.labels import player_caption
from simtorch.reports.opponents import adversary_name, by_game, exact_cases, game_name, worst_of_each
from simtorch.reports.page import Section
from simtorch.reports.runs import Reported, grouped, is_number

FOUND, BOUND = style.COLOURS["ftpl"], style.COLOURS["ftl"]


class _Row(NamedTuple):
    """What is known of one learner in one game. None is unknown."""

    player: str
    minimax: float | None
    worst_case: float | None
    found: Reported | None
    bound: dict[str, Any] | None


def bracket_section(runs: Sequence[Reported]) -> Section:
    """Set the four values side by side, for each learner in each game."""
    text = (
        "The minimax value and the worst case are exact. They are recorded by runs of learner=minimax and of "
        "adversary=best_response, and are missing without those. The worst found is the largest mean regret against "
        "any other adversary, so it is a lower bound on the worst case, up to its interval. The bound is the "
        "learner's own, with explicit constants."
    )
    games = [(game_name(game), _rows(game)) for game in by_game(runs)]
    section = Section("bracket", "The worst case, from below and above", text, figure=partial(_figure, games))
    for name, rows in games:
        known = "unknown" if rows[0].minimax is None else f"{rows[0].minimax:.6g}"
        section.findings += [f"{name}: the minimax value is {known}.", *map(_finding, rows)]
        section.shown += [{"game": name, **_shown(row)} for row in rows]
        section.data += [{"game": name, **_data(row)} for row in rows]
    return section


def _rows(game: Sequence[Reported]) -> list[_Row]:
    """Return a row for each learner, from the best to the worst."""
    minimax = next(filter(is_number, (run.summary["parameters"].get("minimax") for run in game)), None)
    exact = exact_cases(game)
    found = {run.player: run for run in worst_of_each(run for run in game if run.worst_case is None)}
    rows = []
    for same in grouped(game, lambda run: run.player):
        player = same[0].player
        rows.append(
            _Row(
                player_caption(same[0]),
                minimax,
                exact.get(player),
                found.get(player),
                found.get(player, same[0]).summary["bound"],
            )
        )
    return sorted(
        rows, key=lambda row: row.found.regret.mean if row.found and row.worst_case is None else row.worst_case or 0
    )


def _data(row: _Row) -> dict[str, Any]:
    found, bound = row.found, row.bound or {}
    low, high = (found and found.regret.ci95) or (None, None)
    return {
        "learner": row.player,
        "minimax": row.minimax,
        "worst_case": row.worst_case,
        "worst_found": found and found.regret.mean,
        "low": low,
        "high": high,
        "adversary": found and adversary_name(found),
        "bound": bound.get("value"),
        "bound_stderr": bound.get("stderr"),
        "bound_source": bound.get("source"),
    }


def _shown(row: _Row) -> dict[str, str]:
    return {
        "learner": row.player,
        "minimax value": "" if row.minimax is None else f"{row.minimax:.6g}",
        "worst case": "" if row.worst_case is None else f"{row.worst_case:.6g}",
        "worst found": words.interval(row.found.regret) if row.found else "",
        "bound": words.bound(row.bound) if row.bound else "",
        "from": row.bound["source"] if row.bound else "",
    }


def _finding(row: _Row) -> str:
    shown = _shown(row)
    facts = [f"the {name} is {shown[name]}" for name in ("worst case", "worst found", "bound") if shown[name]]
    return f"{row.player}: {'; '.join(facts)}."


def _figure(games: Sequence[tuple[str, Sequence[_Row]]], ax: Axes | None = None) -> Figure:
    shown = spaced(games, MAX_PANELS // 2)
    height = 2.2 + 0.32 * max(len(rows) for _, rows in shown)
    figure, panels = style.canvas(len(shown), width=8, height=height, ax=ax, columns=1)
    for axes, (name, rows) in zip(panels, shown, strict=True):
        style.title(axes, name)
        _draw(axes, rows)
    say_how_many(figure, len(shown), len(games), "games")
    return figure


def _draw(axes: Axes, rows: Sequence[_Row]) -> None:
    data, y = [*map(_data, rows)], np.arange(len(rows))
    exact, found, low, high, bound = (
        np.array([row[key] for row in data], dtype=float)
        for key in ("worst_case", "worst_found", "low", "high", "bound")
    )
    entries: list[tuple[Artist, str]] = []
    if (minimax := rows[0].minimax) is not None:
        entries.append((axes.axvline(minimax, color=style.GREY, linestyle="--", linewidth=1), "minimax value"))
    axes.hlines(y, low, high, color=FOUND)
    marks: list[tuple[np.ndarray, str, dict[str, Any]]] = [
        (exact, "exact worst case", {"marker": "o", "markersize": 10, "color": "k", "markerfacecolor": "none"}),
        (found, "worst found (a lower bound)", {"marker": "o", "markersize": 4.5, "color": FOUND}),
        (bound, "theorem's bound", {"marker": "|", "markersize": 14, "markeredgewidth": 2, "color": BOUND}),
    ]
    for values, name, look in marks:
        if not np.isnan(values).all():
            entries.append((axes.plot(values, y, linestyle="none", **look)[0], name))
    axes.set_yticks(y, [style.plain(row.player, 40) for row in rows])
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel="expected regret at T")
    least, most = np.nanmin([exact, found, bound]), np.nanmax([exact, found, bound])
    if 0 < 5 * least < most:
        axes.set_xscale("log")
        style.plain_logarithms(axes.xaxis)
    style.legend(axes, entries)
