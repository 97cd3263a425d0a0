"""A finished run in a few lines, for a terminal or a notebook."""

import math
from collections.abc import Mapping
from typing import Any

from simtorch.analysis.lower_bound import is_lower_bound
from simtorch.api.precision import missed
from simtorch.settings import Target

Summary = Mapping[str, Any]
SYMBOLS = {"σ": "sigma", "d": "d", "n": "n", "K": "K", "cover size": "cover_size"}


def describe(summary: Summary) -> list[str]:
    """Return the lines that the command prints."""
    return [f"{topic:8}{text}" for topic, text in facts(summary)]


def facts(summary: Summary) -> list[tuple[str, str]]:
    """Return a run's game, regret, winning attack, logged values, bound, engine and notes, each after its topic."""
    attack = summary["parameters"].get("exploiter", {}).get("account", "")
    found = [("game", _game(summary)), ("regret", _regret(summary)), ("attack", attack)]
    found += [("best", _best_model(summary)), ("loss", _loss(summary)), ("bound", _bound(summary))]
    found += [("logged", _logged(name, value, summary)) for name, value in (summary.get("logged") or {}).items()]
    found += [("engine", _engine(summary)), *(("note", note) for note in _notes(summary))]
    return [(topic, text) for topic, text in found if text]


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
    caveat = ". This is the worst found, so it is a lower bound on the worst case" * is_lower_bound(summary)
    return _mean(summary["regret"]) + caveat


def _logged(name: str, value: Summary, summary: Summary) -> str:
    printable = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in name)
    mean = "no mean, as it is NaN or infinite in some trials" if value["mean"] is None else _mean(value)
    return f"{printable} at round {summary['horizon']:,}: {mean}"


def _mean(estimate: Summary) -> str:
    if estimate["stderr"] is None:
        return f"{estimate['mean']:,.6g} (one trial gives no interval)"
    if estimate["stderr"] <= 1e-12 * abs(estimate["mean"]):
        return f"{estimate['mean']:,.6g} in every trial"
    mean, low, high = (_rounded(value, estimate["stderr"]) for value in (estimate["mean"], *estimate["ci95"]))
    return f"{mean}, 95% interval {low} to {high} (standard error {estimate['stderr']:.2g})"


def _best_model(summary: Summary) -> str:
    if not summary.get("models"):
        return ""
    model = max(summary["models"], key=lambda model: model["best"])
    return f"{model['name']} had the least loss, in {100 * model['best']:.3g}% of trials"


def _loss(summary: Summary) -> str:
    if not (units := summary.get("units")):
        return ""
    best, excess = (summary[key]["mean"] * units["factor"] / summary["horizon"] for key in ("best_loss", "regret"))
    return (
        f"mean {units['measure']} in {units['label']}: {best + excess:,.6g} for the learner, "
        f"{best:,.6g} for the best hypothesis"
    )


def _bound(summary: Summary) -> str:
    if not (bound := summary["bound"]):
        return f"none. {summary['no_bound']}"
    error = f", estimated with standard error {bound['stderr']:.2g}" if bound["stderr"] else ""
    idle = (
        ". It says nothing here, as regret cannot exceed the number of rounds"
        if bound["value"] >= summary["horizon"]
        else ""
    )
    return f"{_rounded(bound['value'], bound['stderr'])} ({bound['source']}{error}){idle}"


def _engine(summary: Summary) -> str:
    if not (engine := summary.get("engine")):
        return ""
    played = (
        f"compiled kernel: {engine['kernel']}" if engine["kernel"] else f"PyTorch, with no kernel: {engine['reason']}"
    )
    return f"{played}. It played on one thread: {engine['one_thread']}" if engine.get("one_thread") else played


def _notes(summary: Summary) -> list[str]:
    notes, regret, asked = list(summary["notes"]), summary["regret"], summary["config"].get("target_stderr")
    if asked and regret["stderr"] > Target.of(asked).at(regret["mean"]):
        notes.append(missed(Target.of(asked)))  # An older summary lacks it.
    return list(dict.fromkeys(notes))


def _rounded(value: float, stderr: float) -> str:
    """Show the digits down to the standard error's second."""
    return f"{value:,.{min(9, max(0, 1 - math.floor(math.log10(stderr))))}f}" if stderr > 0 else f"{value:,.6g}"
