"""The section that sets regret beside the work that was spent on it."""

from collections.abc import Callable, Sequence

from matplotlib.axes import Axes

from simtorch.reports import style, words
from simtorch.reports.figures import MAX_PANELS, setting_of, spaced
from simtorch.reports.outcomes import microseconds
from simtorch.reports.page import Section
from simtorch.reports.rates import Series, all_series, draw_means, draw_series, regret_axis
from simtorch.reports.runs import Run, grouped, of_learner, sharing


def work(run: Run) -> float | None:
    """Return the work of one round: oracle calls and the examples put to them, or else the hypotheses weighed."""
    parameters = run.summary["parameters"]
    if "oracle_inputs_per_round" in parameters:
        return run.summary["oracle_calls_per_round"] + parameters["oracle_inputs_per_round"]
    return parameters.get("cover_size") or parameters.get("experts")


def cost_section(runs: Sequence[Run]) -> Section | None:
    """Draw regret against work in each game or, where only the game was swept, each against the swept number."""
    runs = [run for run in runs if work(run)]
    if not runs:
        return None
    text = (
        "Work is counted in the paper's model: one unit for each oracle call, and one for each example that the "
        "algorithm as printed would put to it. A learner with no oracle pays one for each hypothesis that it weighs. "
        "The simulator passes counts in place of examples, so its time does not follow that work."
    )
    section = Section("cost", "Regret and its cost", text)
    series = list(all_series(runs))
    if series and not any(of_learner(one.key) for one in series):
        groups = spaced(grouped(series, lambda one: one.key), MAX_PANELS // 3)
        figure, panels = style.canvas(3 * len(groups), height=4.6)
        for row, group in enumerate(groups):
            _draw_along(panels[3 * row : 3 * row + 3], group)
        section.findings = [_change(one.label, one.runs[0], one.runs[-1], one.key) for one in series]
    else:
        games = sharing(runs, lambda key: not of_learner(key))
        figure, panels = style.canvas(min(len(games), MAX_PANELS), height=4.6)
        for axes, game in zip(panels, spaced(games, MAX_PANELS), strict=True):
            _draw_game(axes, game)
        section.findings = [_trade(game) for game in games if len(game) > 1]
    section.figure = lambda: figure
    for run in runs:
        section.shown.append({"run": run.label, "mean regret": words.interval(run.regret), "work a round": _work(run)})
        section.data.append({**run.named(), "regret": run.regret.mean, "stderr": run.regret.stderr, "work": work(run)})
    return section


def _work(run: Run) -> str:
    return words.figure(work(run) or 0)


def _change(name: str, first: Run, last: Run, key: str) -> str:
    start, end = (words.label({key: run.place[key]}) for run in (first, last))
    return (
        f"{name}: from {start} to {end}, regret goes from {words.figure(first.regret.mean)} to "
        f"{words.figure(last.regret.mean)}, and work a round from {_work(first)} to {_work(last)}."
    )


def _trade(game: Sequence[Run]) -> str:
    cheapest, best = min(game, key=lambda run: work(run) or 0), min(game, key=lambda run: run.regret.mean)
    cheap, good = (
        f"{words.interval(run.regret)} for {_work(run)} units of work a round ({run.player})"
        for run in (cheapest, best)
    )
    return f"{setting_of(game)}: the cheapest learner has regret {cheap}. The lowest regret is {good}."


def _draw_game(axes: Axes, game: Sequence[Run]) -> None:
    learners = [sorted(same, key=lambda run: work(run) or 0) for same in grouped(game, lambda run: run.learner)]
    entries = [
        (draw_means(axes, [work(run) or 0 for run in same], same, look), same[0].learner)
        for same, look in zip(learners, style.looks([same[0].learner for same in learners]), strict=True)
    ]
    axes.set(xscale="log", xlabel="oracle work a round")
    regret_axis(axes, game)
    axes.set_title(style.plain(setting_of(game), 52), fontsize=10)
    style.legend(axes, entries)


def _draw_along(panels: Sequence[Axes], group: Sequence[Series]) -> None:
    style.legend(panels[0], draw_series(panels[0], group))
    costs: dict[str, Callable] = {"work a round": work, "µs for each trial and round": microseconds}
    for axes, (name, cost) in zip(panels[1:], costs.items(), strict=True):
        for series, look in zip(group, style.looks([series.runs[0].learner for series in group]), strict=True):
            axes.plot(series.x, [cost(run) for run in series.runs], **look)
        style.swept_axis(axes, [x for series in group for x in series.x])
        style.logarithmic_y(axes)
        axes.set(xlabel=panels[0].get_xlabel(), ylabel=name)
