"""A finished run in a few lines, for a terminal or a notebook."""

import math
from collections.abc import Mapping
from typing import Any

from simtorch.api.precision import missed
from simtorch.settings import Target

Summary = Mapping[str, Any]
SYMBOLS = {"σ": "sigma", "d": "d", "n": "n", "K": "K", "cover size": "cover_size"}


def describe(summary: Summary) -> list[str]:
    """Return the lines that the command prints."""
    return [f"{topic:8}{text}" for topic, text in facts(summary)]


def facts(summary: Summary) -> list[tuple[str, str]]:
    """Return a run's game, regret, bound, engine and notes, each after its topic."""
    topics = {"game": _game, "regret": _regret, "best": _best_model, "loss": _loss, "bound": _bound, "engine": _engine}
    found = [(topic, text) for topic, say in topics.items() if (text := say(summary))]
    return found + [("note", note) for note in _notes(summary)]


def _game(summary: Summary) -> str:
    parameters = summary["parameters"]
    values = [f"{name} = {parameters[key]:,.8g}" for name, key in SYMBOLS.items() if key in parameters]
    values[1] += f" ({parameters['d_source']})"
    learner, adversary, hypotheses = (
        summary["config"][part]["name"] for part in ("learner", "adversary", "hypotheses")
    )
    size = f"{summary['trials']:,} trial{'s' * (summary['trials'] > 1)} of {summary['horizon']:,} rounds"
    return f"{learner} against {adversary} on {hypotheses}: {size}, {', '.join(values)}"


def _regret(summary: Summary) -> str:
    regret = summary["regret"]
    if regret["stderr"] == 0:
        return f"{regret['mean']:,.6g} in every trial"
    if not regret["ci95"]:
        return f"{regret['mean']:,.6g} (one trial gives no interval)"
    mean, low, high = (_rounded(value, regret["stderr"]) for value in (regret["mean"], *regret["ci95"]))
    return f"{mean}, 95% interval {low} to {high} (standard error {regret['stderr']:.2g})"


def _best_model(summary: Summary) -> str | None:
    if not summary.get("models"):
        return None
    model = max(summary["models"], key=lambda model: model["best"])
    return f"{model['name']}, in {100 * model['best']:.3g}% of trials"


def _loss(summary: Summary) -> str | None:
    if not (units := summary.get("units")):
        return None
    best, excess = (summary[key]["mean"] * units["factor"] / summary["horizon"] for key in ("best_loss", "regret"))
    return (
        f"mean {units['measure']} in {units['label']}: {best + excess:,.6g} for the learner, "
        f"{best:,.6g} for the best hypothesis"
    )


def _bound(summary: Summary) -> str:
    if not (bound := summary["bound"]):
        return f"none. {summary['no_bound']}"
    error = f", estimated with standard error {bound['stderr']:.2g}" if bound["stderr"] else ""
    idle = ". It is above the horizon, so it says nothing here" if bound["value"] >= summary["horizon"] else ""
    return f"{_rounded(bound['value'], bound['stderr'])} ({bound['source']}{error}){idle}"


def _engine(summary: Summary) -> str | None:
    if not (engine := summary.get("engine")):
        return None
    kernel = f"kernel: {engine['kernel']}" if engine["kernel"] else f"no kernel: {engine['reason']}"
    return f"{kernel}; one thread: {engine['one_thread']}" if engine.get("one_thread") else kernel


def _notes(summary: Summary) -> list[str]:
    notes, regret, asked = list(summary["notes"]), summary["regret"], summary["config"].get("target_stderr")
    if asked and regret["stderr"] > Target.of(asked).at(regret["mean"]):
        notes.append(missed(Target.of(asked)))  # An older summary lacks it.
    return list(dict.fromkeys(notes))


def _rounded(value: float, stderr: float) -> str:
    """Show the digits down to the standard error's second."""
    return f"{value:,.{min(9, max(0, 1 - math.floor(math.log10(stderr))))}f}" if stderr > 0 else f"{value:,.6g}"
