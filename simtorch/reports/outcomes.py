"""The sections on how each run ended: its curve, its final regret and cost, and the models that it followed."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from simtorch.reports import style, words
from simtorch.reports.figures import curves_figure, setting_of, spaced
from simtorch.reports.page import Section
from simtorch.reports.runs import Run, of_learner, sharing

MAX_ROWS = 60
MAX_MODELS = 15


def curves_section(runs: Sequence[Run], band: str) -> Section:
    """Draw the regret curves."""
    covers = "at all recorded rounds at once" if band == "simultaneous" else "at any one round, not at all at once"
    text = (
        f"Mean regret against the best hypothesis so far. Bands are {band} 95% intervals: each covers the expected "
        f"regret {covers}. A bound is on the expected regret at the horizon, and is marked there."
    )
    return Section("regret", "Regret curves", text, figure=curves_figure(runs, band))


def runs_section(runs: Sequence[Run], name_each: bool) -> Section:
    """Show each run's final regret, its spread over the trials, and its cost. With `name_each`, each is a finding."""
    text = (
        "Regret at the horizon. The marker is the mean, the thick bar the middle 50% of trials, and the thin bar the "
        "middle 90%. Time is wall time for each trial and round on the machine that made the run, set-up included."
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
    return Section("runs", "Final regret and cost", text, findings, _spread_figure(runs), shown, data)


def microseconds(run: Run) -> float:
    """Return the wall time of one trial-round."""
    return 1e6 * run.summary["seconds"] / (run.summary["trials"] * run.summary["horizon"])


def _exceeds_bound(run: Run) -> bool:
    bound = run.summary["bound"]
    return run.regret.clearly_above(bound["value"] + 4 * (bound.get("stderr") or 0))


def _result(run: Run) -> str:
    bound = run.summary["bound"]
    against = f"; the bound is {words.figure(bound['value'])}" if bound else ""
    return f"{run.label}: mean regret {words.interval(run.regret)}{against}."


def _data(run: Run) -> dict[str, Any]:
    summary, bound = run.summary, run.summary["bound"] or {}
    low, high = run.regret.ci95 or (None, None)
    return {
        **{part: run.name_of(part) for part in ("learner", "adversary", "hypotheses")},
        "horizon": summary["horizon"],
        **run.place,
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
    }


def _shown(run: Run, data: dict[str, Any]) -> dict[str, str]:
    numbers = {
        "bound": data["bound"],
        "oracle calls a round": data["oracle_calls_per_round"],
        "oracle inputs a round": data["oracle_inputs_per_round"],
        "cover size": data["cover_size"],
        "time (µs)": data["microseconds_per_trial_round"],
    }
    return {
        "run": run.label,
        "trials": f"{data['trials']:,}",
        "mean regret": words.interval(run.regret),
        **{heading: "" if value is None else words.figure(value) for heading, value in numbers.items()},
    }


def _spread_figure(runs: Sequence[Run]) -> Figure:
    shown = spaced(runs, MAX_ROWS)
    figure, (axes,) = style.canvas(width=8, height=1.3 + 0.22 * len(shown))
    for row, run in enumerate(shown):
        (look,) = style.looks([run.learner])
        low, lower, _, upper, high = run.quantiles
        axes.hlines([row, row], [low, lower], [high, upper], color=look["color"], linewidth=[1, 5])
        axes.plot(run.regret.mean, row, **look, markerfacecolor="white")
    axes.set_yticks(range(len(shown)), [style.plain(run.label) for run in shown], fontsize=8)
    axes.set(ylim=(len(shown) - 0.4, -0.6), xlabel="regret at T")
    means = sorted(abs(run.regret.mean) for run in shown)
    if means[-1] > 30 * max(1, means[len(means) // 4]):
        axes.set_xscale("symlog", linthresh=10)
        axes.set_xlabel("regret at T (linear within ±10, logarithmic beyond)")
    some = f" ({len(shown)} of the {len(runs):,} runs)" if len(shown) < len(runs) else ""
    axes.set_title(style.plain(setting_of(runs) + some, 52), fontsize=10)
    return figure


def models_section(runs: Sequence[Run]) -> Section | None:
    """Show which of the user's named models was best, and which was followed. None if no run names its models."""
    runs = [run for run in runs if run.summary["models"]]
    if not runs:
        return None
    text = (
        "“Best” is the share of trials in which a model had the least total loss. “Followed” is the share of rounds "
        "in which the learner played it. A learner that mixes models, as the relaxations do, follows none."
    )
    section = Section("models", "Models", text)
    drawn = spaced(runs, 6)
    rows = min(MAX_MODELS, max(len(run.summary["models"]) for run in drawn))
    section.figure, panels = style.canvas(len(drawn), height=1.8 + 0.35 * rows)
    for run in runs:
        models = sorted(run.summary["models"], key=lambda model: (-model["best"], -model["followed"]))
        best, followed = models[0], max(models, key=lambda model: model["followed"])
        played = f"followed {followed['name']} most, in {followed['followed']:.0%} of rounds"
        section.findings.append(
            f"{run.label}: the best model was {best['name']}, in {best['best']:.0%} of trials; the learner "
            f"{played if followed['followed'] else 'followed no single model'}."
        )
        section.data += [
            {"run": run.label, "model": m["name"], "best": m["best"], "followed": m["followed"]} for m in models
        ]
        models = sorted(models, key=lambda model: -model["best"] - model["followed"])[:MAX_MODELS]
        section.shown += [
            {"run": run.label, "model": m["name"], "best": f"{m['best']:.1%}", "followed": f"{m['followed']:.1%}"}
            for m in models
        ]
        if run in drawn:
            axes, colour = panels[drawn.index(run)], style.looks([run.learner])[0]["color"]
            at = range(len(models))
            won = axes.barh(
                [y - 0.2 for y in at], [m["best"] for m in models], 0.38, color="white", hatch="////", ec="k"
            )
            chosen = axes.barh([y + 0.2 for y in at], [m["followed"] for m in models], 0.38, color=colour)
            axes.set_yticks(at, [style.plain(model["name"], 28) for model in models])
            axes.set(xlim=(0, 1), ylim=(len(models) - 0.4, -0.6), xlabel="share")
            axes.set_title(style.plain(run.label, 40), fontsize=10)
            style.legend(axes, [(won[0], "best"), (chosen[0], "followed")])
    if any(len(run.summary["models"]) > MAX_MODELS for run in runs):
        section.text += f" The leading {MAX_MODELS} of each run are shown; models.csv has all."
    return section
