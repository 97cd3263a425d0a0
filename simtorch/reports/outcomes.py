"""The sections on how each run ended: its curve, and its final regret and cost."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simtorch.reports import style, words
from simtorch.reports.figures import curves_figure, setting_of, spaced
from simtorch.reports.labels import axis_label, caption, marked
from simtorch.reports.page import Section
from simtorch.reports.runs import Reported, of_learner, sharing

MAX_ROWS = 60


def curves_section(runs: Sequence[Reported], band: str) -> Section:
    """Draw the regret curves."""
    covers = "at all recorded rounds at once" if band == "simultaneous" else "at any one round, not at all at once"
    bands = f"Bands are {band} 95% intervals: each covers the expected value {covers}."
    text = f"The mean over the trials of the logged value. {bands}"
    if runs[0].logged is None:
        text = (
            f"Mean regret against the best hypothesis so far. {bands} A bound is on the expected regret at the "
            "horizon, and is marked there. One that is estimated has a standard error after ±, and a bar for its "
            "95% interval."
        )
    return Section("regret", "Regret curves", text, figure=lambda: curves_figure(runs, band))


def runs_section(runs: Sequence[Reported], name_each: bool) -> Section:
    """Show each run's final regret, its spread over the trials, and its cost. With `name_each`, each is a finding."""
    text = (
        "Regret at the horizon. The marker is the mean, the thick bar the middle 50% of trials, and the thin bar the "
        "middle 90%. Time is wall time for each trial and round on the machine that made the run, less compiling. "
        "After ± is the standard error of a bound that is estimated."
    )
    if len({run.learner for run in runs}) > 1:
        games = sharing(runs, lambda key: not of_learner(key))
        runs = [run for game in games for run in sorted(game, key=lambda run: run.regret.mean)]
    findings = [_result(run) for run in runs] if name_each else []
    if bounded := [run for run in runs if run.summary["bound"]]:
        over = [run for run in bounded if _exceeds_bound(run)]
        findings += [f"Above its bound, beyond the Monte Carlo error: {_result(run)}" for run in over]
        if not over and not name_each:
            findings.append(f"No mean is clearly above its bound ({words.counted(len(bounded), 'run')} with a bound).")
    data = [*map(_data, runs)]
    shown = [_shown(run, row) for run, row in zip(runs, data, strict=True)]
    return Section("runs", "Final regret and cost", text, findings, lambda: spread_figure(runs), shown, data)


def microseconds(run: Reported) -> float:
    """Return the wall time of one trial-round."""
    return 1e6 * run.summary["seconds"] / (run.summary["trials"] * run.summary["horizon"])


def _exceeds_bound(run: Reported) -> bool:
    bound = run.summary["bound"]
    return run.regret.clearly_above(bound["value"] + 4 * (bound.get("stderr") or 0))


def _result(run: Reported) -> str:
    bound = run.summary["bound"]
    against = f"; the bound is {words.bound(bound)}" if bound else ""
    found = ", which is the worst found and so a lower bound" * run.lower_bound
    return f"{run.label}: mean {run.quantity} {words.interval(run.regret)}{found}{against}."


def _data(run: Reported) -> dict[str, Any]:
    summary, bound = run.summary, run.summary["bound"] or {}
    low, high = run.regret.ci95 or (None, None)
    row = {
        **{part: run.name_of(part) for part in ("learner", "adversary", "hypotheses")},
        "horizon": summary["horizon"],
        **run.place,
        **run.found_by,
        "trials": summary["trials"],
        "regret": run.regret.mean,
        "stderr": run.regret.stderr,
        "low": low,
        "high": high,
        **dict(zip(("q05", "q25", "q50", "q75", "q95"), run.quantiles.tolist(), strict=True)),
        "bound": bound.get("value"),
        "bound_source": bound.get("source"),
        "oracle_calls_per_round": summary["oracle_calls_per_round"],
        **{key: summary["parameters"].get(key) for key in ("oracle_inputs_per_round", "cover_size")},
        "microseconds_per_trial_round": microseconds(run),
        "command": summary.get("command"),
        "bound_stderr": bound.get("stderr"),
        **_in_units(run),
        "lower_bound": run.lower_bound,
    }
    name = f"logged/{run.logged}" if run.logged in row else run.quantity
    return {name if key == "regret" else key: value for key, value in row.items()}


def _in_units(run: Reported) -> dict[str, Any]:
    """Return the mean loss a round in the units of the user's labels, where it has some."""
    if not (units := run.summary.get("units")):
        return {}
    best, scale = run.summary["best_loss"]["mean"], units["factor"] / run.summary["horizon"]
    measure = f"mean {units['measure']} in {units['label']}"
    return {"error_measure": measure, "learner_error": (best + run.regret.mean) * scale, "best_error": best * scale}


def _shown(run: Reported, data: dict[str, Any]) -> dict[str, str]:
    numbers = {
        "oracle calls a round": data["oracle_calls_per_round"],
        "oracle inputs a round": data["oracle_inputs_per_round"],
        "cover size": data["cover_size"],
        "time (µs)": data["microseconds_per_trial_round"],
    }
    if measure := data.get("error_measure"):
        numbers |= {f"learner's {measure}": data["learner_error"], f"best hypothesis's {measure}": data["best_error"]}
    return {
        "run": run.label,
        "worst adversary": words.label(run.found_by),
        "trials": f"{data['trials']:,}",
        f"mean {run.quantity}": words.interval(run.regret) + " (lower bound)" * run.lower_bound,
        "bound": words.bound(run.summary["bound"]) if run.summary["bound"] else "",
        **{heading: "" if value is None else words.figure(value) for heading, value in numbers.items()},
    }


def spread_figure(runs: Sequence[Reported], ax: Axes | None = None) -> Figure:
    """Draw each run's mean at the horizon, and the spread of its trials."""
    shown = spaced(runs, MAX_ROWS)
    figure, (axes,) = style.canvas(width=8, height=1.3 + 0.22 * len(shown), ax=ax)
    for row, run in enumerate(shown):
        low, lower, _, upper, high = run.quantiles
        axes.hlines([row, row], [low, lower], [high, upper], color=run.colour, linewidth=[1, 5])
        axes.plot(run.regret.mean, row, "o", color=run.colour, markersize=4.5, markerfacecolor="white")
    axes.set_yticks(range(len(shown)), [style.plain(marked(caption(run), [run], shown)) for run in shown], fontsize=8)
    label = axis_label(axes, f"{runs[0].quantity} at T", shown)
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlabel=label)
    means = sorted(abs(run.regret.mean) for run in shown)
    if means[-1] > 30 * max(1, means[len(means) // 4]):
        axes.set_xscale("symlog", linthresh=10)
        axes.set_xlabel(f"{label} (linear within ±10, logarithmic beyond)")
    some = f" ({len(shown)} of the {len(runs):,} runs)" if len(shown) < len(runs) else ""
    style.title(axes, setting_of(runs) + some)
    return figure
