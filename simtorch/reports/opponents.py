"""Runs of one game against several adversaries, and the worst of them for each learner."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from simtorch.reports import words
from simtorch.reports.figures import setting_of
from simtorch.reports.runs import Reported, grouped, most_trials, of_adversary, of_learner


def by_game(runs: Iterable[Reported]) -> list[list[Reported]]:
    """Group the runs that differ only in their players and their draws."""
    return grouped(runs, lambda run: run.terms)


def game_name(game: Sequence[Reported]) -> str:
    """Name a game without its adversaries, as in "thresholds, T=48, σ=1/2"."""
    players = [key for run in game for key in run.place if key.startswith("adversary")]
    return f"{game[0].name_of('hypotheses')}, {setting_of(game, 'instance', *players)}"


def opponent_of(run: Reported) -> dict[str, Any]:
    """Return the name of a run's adversary, and those of its settings that vary."""
    settings = {key: value for key, value in run.place.items() if key.startswith("adversary.")}
    return run.found_by or {"adversary": run.name_of("adversary"), **settings}


def adversary_name(run: Reported) -> str:
    """Name a run's adversary, with those of its settings that vary."""
    return words.label(opponent_of(run))


def worst_of_each(runs: Iterable[Reported]) -> list[Reported]:
    """Return each learner's run with the largest mean. Another seed is not another adversary."""
    learners = grouped(most_trials(runs), lambda run: (*(item for item in run.place.items() if of_learner(item[0])),))
    return [max(same, key=lambda run: run.regret.mean) for same in learners]


def as_worst(run: Reported, found_by: dict[str, Any]) -> Reported:
    """Hide which adversary a run met, so that it lines up with runs whose worst adversary is another."""
    summary = dict(run.summary)
    for name in summary.keys() & {"config", "swept", "inputs", "code"}:
        summary[name] = {key: value for key, value in (summary[name] or {}).items() if not of_adversary(key)}
    summary["config"]["adversary"] = {"name": "worst adversary"}
    summary["parameters"] = {**summary["parameters"], "lower_bound": run.worst_case is None}
    return replace(run, summary=summary, found_by=found_by)


def exact_cases(runs: Iterable[Reported]) -> dict[str, float]:
    """Return the exact worst case of each learner that met `best_response`."""
    return {run.player: run.worst_case for run in runs if run.worst_case is not None}
