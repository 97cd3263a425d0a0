"""Runs of one game against several adversaries, and the worst of them for each learner."""

from collections.abc import Iterable, Sequence

from simtorch.reports import words
from simtorch.reports.figures import setting_of
from simtorch.reports.runs import Run, grouped


def by_game(runs: Iterable[Run]) -> list[list[Run]]:
    """Group the runs that differ only in their players and their draws."""
    return grouped(runs, lambda run: run.terms)


def game_name(game: Sequence[Run]) -> str:
    """Name a game without its adversaries, as in "thresholds, T=48, σ=1/2"."""
    players = [key for run in game for key in run.place if key.startswith("adversary")]
    return f"{game[0].name_of('hypotheses')}, {setting_of(game, 'instance', *players)}"


def adversary_name(run: Run) -> str:
    """Name a run's adversary, with those of its settings that vary."""
    settings = {key: value for key, value in run.place.items() if key.startswith("adversary.")}
    return words.label({"adversary": run.name_of("adversary"), **settings})


def worst_of_each(runs: Iterable[Run]) -> list[Run]:
    """Return each learner's run with the largest mean."""
    return [max(same, key=lambda run: run.regret.mean) for same in grouped(runs, lambda run: run.player)]


def exact_cases(runs: Iterable[Run]) -> dict[str, float]:
    """Return the exact worst case of each learner that met `best_response`."""
    return {run.player: run.worst_case for run in runs if run.worst_case is not None}
