"""The section on a user's named models: which was best, and which the learner followed."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simtorch.reports import style
from simtorch.reports.figures import say_how_many, spaced
from simtorch.reports.labels import caption
from simtorch.reports.page import Section
from simtorch.reports.runs import Reported

MAX_MODELS = 15
MAX_RUNS = 6


def models_section(runs: Sequence[Reported]) -> Section | None:
    """Show which of the user's named models was best, and which was followed. None if no run names its models."""
    runs = [run for run in runs if run.summary["models"]]
    if not runs:
        return None
    text = (
        "“Best” is the share of trials in which a model had the least total loss. “Followed” is the share of rounds "
        "in which the learner played it. A learner that mixes models, as the relaxations do, follows none."
    )
    section = Section("models", "Models", text, [*map(_finding, runs)], partial(_figure, runs))
    for run in runs:
        section.data += [
            {"run": run.label, "model": m["name"], "best": m["best"], "followed": m["followed"]} for m in _ranked(run)
        ]
        section.shown += [
            {"run": run.label, "model": m["name"], "best": f"{m['best']:.1%}", "followed": f"{m['followed']:.1%}"}
            for m in _leading(run)
        ]
    if any(len(run.summary["models"]) > MAX_MODELS for run in runs):
        section.text += f" The leading {MAX_MODELS} of each run are shown; models.csv has all."
    return section


def _ranked(run: Reported) -> list[dict[str, Any]]:
    return sorted(run.summary["models"], key=lambda model: (-model["best"], -model["followed"]))


def _leading(run: Reported) -> list[dict[str, Any]]:
    return sorted(_ranked(run), key=lambda model: -model["best"] - model["followed"])[:MAX_MODELS]


def _finding(run: Reported) -> str:
    models = _ranked(run)
    best, followed = models[0], max(models, key=lambda model: model["followed"])
    played = f"followed {followed['name']} most, in {followed['followed']:.0%} of rounds"
    return (
        f"{run.label}: the best model was {best['name']}, in {best['best']:.0%} of trials; the learner "
        f"{played if followed['followed'] else 'followed no single model'}."
    )


def _figure(runs: Sequence[Reported], ax: Axes | None = None) -> Figure:
    shown = spaced(runs, MAX_RUNS)
    figure, panels = style.canvas(len(shown), height=1.8 + 0.35 * max(len(_leading(run)) for run in shown), ax=ax)
    for axes, run in zip(panels, shown, strict=True):
        models = _leading(run)
        at = np.arange(len(models))
        won = axes.barh(at - 0.2, [model["best"] for model in models], 0.38, color="white", hatch="////", ec="k")
        chosen = axes.barh(at + 0.2, [model["followed"] for model in models], 0.38, color=run.colour)
        axes.set_yticks(at, [style.plain(model["name"], 28) for model in models])
        axes.set(xlim=(0, 1), ylim=(len(models) - 0.4, -0.6), xlabel="share")
        style.title(axes, caption(run))
        style.legend(axes, [(won[0], "best"), (chosen[0], "followed")])
    say_how_many(figure, len(shown), len(runs))
    return figure
