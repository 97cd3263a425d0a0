"""What the command prints about a finished run."""

import math
from collections.abc import Mapping
from typing import Any

from simtorch.api.precision import missed
from simtorch.settings import Target


def describe(summary: Mapping[str, Any]) -> list[str]:
    """Return the lines on one run: its game, its regret, its bound and its notes."""
    config, parameters, bound, regret = summary["config"], summary["parameters"], summary["bound"], summary["regret"]
    shown = {"σ": "sigma", "d": "d", "n": "n", "K": "K", "cover size": "cover_size"}
    values = [f"{name} = {parameters[key]:,.8g}" for name, key in shown.items() if key in parameters]
    values[1] += f" ({parameters['d_source']})"
    names = [config[part]["name"] for part in ("learner", "adversary", "hypotheses")]
    lines = [
        "game    {} against {} on {}: ".format(*names)
        + f"{summary['trials']:,} trial{'s' * (summary['trials'] > 1)} of {summary['horizon']:,} rounds, "
        + ", ".join(values)
    ]
    if regret["stderr"] == 0:
        lines.append(f"regret  {regret['mean']:,.6g} in every trial")
    elif regret["ci95"]:
        mean, low, high = (_rounded(value, regret["stderr"]) for value in (regret["mean"], *regret["ci95"]))
        lines.append(f"regret  {mean}, 95% interval {low} to {high} (standard error {regret['stderr']:.2g})")
    else:
        lines.append(f"regret  {regret['mean']:,.6g} (one trial gives no interval)")
    if units := summary.get("units"):
        best, excess = (summary[key]["mean"] * units["factor"] / summary["horizon"] for key in ("best_loss", "regret"))
        lines.append(
            f"loss    mean {units['measure']} in {units['label']}: {best + excess:,.6g} for the learner, "
            f"{best:,.6g} for the best hypothesis"
        )
    if bound:
        error = f", estimated with standard error {bound['stderr']:.2g}" if bound["stderr"] else ""
        idle = ". It is above the horizon, so it says nothing here" if bound["value"] >= summary["horizon"] else ""
        lines.append(f"bound   {_rounded(bound['value'], bound['stderr'])} ({bound['source']}{error}){idle}")
    else:
        lines.append(f"bound   none. {summary['no_bound']}")
    if engine := summary.get("engine"):
        lines.append(
            f"engine  {engine['kernel']}" if engine["kernel"] else f"engine  round by round. {engine['reason']}"
        )
    notes = list(summary["notes"])
    if config.get("target_stderr") and regret["stderr"] > (target := Target.of(config["target_stderr"])).at(
        regret["mean"]
    ):
        notes.append(missed(target))  # An older summary lacks it.
    return lines + [f"note    {note}" for note in dict.fromkeys(notes)]


def _rounded(value: float, stderr: float) -> str:
    """Show the digits down to the standard error's second."""
    return f"{value:,.{min(9, max(0, 1 - math.floor(math.log10(stderr))))}f}" if stderr > 0 else f"{value:,.6g}"
