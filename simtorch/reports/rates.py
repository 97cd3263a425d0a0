"""The sections on rates: an exponent and local slopes for each swept number, beside the theory's."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simtorch import checks
from simtorch.analysis.statistics import Estimate
from simtorch.errors import SimtorchError
from simtorch.reports import style, words
from simtorch.reports.figures import MAX_LINES, MAX_PANELS, in_title, say_how_many, spaced
from simtorch.reports.fits import TOLERANCE, Fit, fit, verdict
from simtorch.reports.labels import around, caption
from simtorch.reports.page import Section
from simtorch.reports.runs import REPLICATION, Reported, grouped, of_learner
from simtorch.reports.series import all_series, draw_series, left_out, numbers_of, series_looks

RATE_COLUMNS = (
    "learner", "adversary", "parameter", "exponent", "low", "high", "theory", "settings", "note",
    "theory_with_logs", "verdict", "power_law", "misfit", "lower_bound",
)  # fmt: skip
SLOPE_COLUMNS = (
    "learner", "adversary", "parameter", "start", "end", "slope", "low", "high", "theory_with_logs", "verdict",
    "settings", "lower_bound",
)  # fmt: skip
MAX_SLOPES = 8  # In one sentence.
MAX_THEORIES = 4  # With more lines than this in a panel, the theory's curves share an entry in the legend.


def all_fits(runs: Sequence[Reported], key: str | None = None) -> list[Fit]:
    """Fit every series, or those along one `key`."""
    series = list(all_series(runs))
    if key is not None and series:
        checks.choice("parameter", key, tuple(dict.fromkeys(one.key for one in series)))
    return [fit(one) for one in series if key in (None, one.key)]


def unfitted(fits: Sequence[Fit], runs: Sequence[Reported]) -> list[str]:
    """Return a note on the runs that are in no fit, if there are any and some number varies."""
    alone = left_out(runs, [one.series for one in fits])
    if not alone or not any(len({run.place.get(key) for run in runs} - {None}) > 1 for key in numbers_of(runs)):
        return []
    names = words.listed([run.label for run in alone])
    return [f"These runs are in no rate, as no other differs from them in just one number: {names}."]


def rates_section(fits: Sequence[Fit], runs: Sequence[Reported]) -> Section | None:
    """Show the fits to `runs`, or return None if no number was swept."""
    if not fits:
        return None
    text = (
        f"Mean {runs[0].quantity} at the horizon against each swept number. An exponent is the least-squares slope on "
        "log axes over the whole sweep, and its interval allows for the trials that runs share. The power law is "
        f"rejected if the slope between some two points is clearly more than {TOLERANCE} from the exponent. “Not "
        "rejected” is no evidence that a power law holds, since other curves can fit the same few points."
    )
    if any(one.theory for one in fits):
        text += (
            " The theory's rate is a bound with a hidden constant, so an easier adversary can depart from it. Its "
            "curve is the thin line in its learner's colour, and is drawn through the middle of the points."
        )
    if any(one.theory and not run.summary.get("logarithms") for one in fits for run in one.series.runs):
        text += " Some runs do not record the theory's logarithms, and are set beside its power alone."
    text = " ".join([text, *unfitted(fits, runs)])
    findings = [_finding(one) for one in sorted(fits, key=lambda one: one.theory is None)]
    return Section("rates", "Rates", text, findings, lambda: rates_figure(fits), [*map(_shown, fits)], rate_rows(fits))


def slopes_section(fits: Sequence[Fit]) -> Section | None:
    """Show the slope from each point to the next, or return None if no series has three points."""
    if all(len(one.x) < 3 for one in fits):
        return None
    text = "The slope on log axes from each point to the next, beside that of the theory's curve where there is one."
    shown = [
        {"runs": one.series.label, "parameter": one.series.key, "range": span, "slope": words.interval(slope, 3)}
        | ({} if theory is None else {"theory": f"{theory:z.3f}", "verdict": verdict(slope, theory)})
        | {"note": "from a lower bound" * one.lower_bound}
        for one in fits
        for span, (slope, theory) in zip(_spans(one), _local(one), strict=True)
    ]
    return Section("slopes", "Local slopes", text, shown=shown, data=slope_rows(fits))


def rate_rows(fits: Sequence[Fit]) -> list[dict[str, Any]]:
    """Return the rows of rates.csv."""
    rows = []
    for one in fits:
        law, theory = one.law, one.theory
        low, high = (law and law.exponent.ci95) or (None, None)
        row = _named(one) | {"exponent": law and law.exponent.mean, "low": low, "high": high, "note": _note(one)}
        row |= {"theory": theory and theory.exponent, "theory_with_logs": theory and theory.slope}
        row |= {"verdict": one.verdict, "power_law": one.test, "misfit": one.misfit}
        rows.append({column: row[column] for column in RATE_COLUMNS})
    return rows


def slope_rows(fits: Sequence[Fit]) -> list[dict[str, Any]]:
    """Return the rows of slopes.csv."""
    rows = []
    for one in fits:
        for (start, end), (slope, theory) in zip(itertools.pairwise(one.x), _local(one), strict=True):
            low, high = slope.ci95 or (None, None)
            row = _named(one) | {"start": start, "end": end, "slope": slope.mean, "low": low, "high": high}
            row |= {"theory_with_logs": theory, "verdict": "" if theory is None else verdict(slope, theory)}
            rows.append({column: row[column] for column in SLOPE_COLUMNS})
    return rows


def _named(one: Fit) -> dict[str, Any]:
    first, key = one.series.runs[0], one.series.key
    parts = {"learner": first.named()["learner"], "adversary": first.name_of("adversary")}
    settings = words.overrides(first.named("learner", key))
    return {**parts, "parameter": key, "settings": settings, "lower_bound": one.lower_bound}


def _local(one: Fit) -> list[tuple[Estimate, float | None]]:
    """Pair each local slope with the theory's."""
    return list(itertools.zip_longest(one.local, one.theory.local if one.theory else []))


def _spans(one: Fit) -> list[str]:
    return [f"{words.value_of(start)} to {words.value_of(end)}" for start, end in itertools.pairwise(one.x)]


def _local_slopes(one: Fit) -> str:
    slopes = [f"{slope.mean:z.2f} from {span}" for span, (slope, _) in zip(_spans(one), _local(one), strict=True)]
    return f"{'The' if len(slopes) <= MAX_SLOPES else 'Some'} local slopes are {', '.join(spaced(slopes, MAX_SLOPES))}"


def _note(one: Fit) -> str:
    return (f"No power law holds. {_local_slopes(one)}. " * one.rejected + _caveats(one)).strip()


def _caveats(one: Fit) -> str:
    curve = f"A logarithm, a + b ln {words.symbol(one.series.key)}, fits these points"
    logarithm = f"{curve}. " if one.rejected else f"{curve} as well, so they do not show a power law. "
    return (
        logarithm * one.logarithm_fits + f"This rate {words.FROM_LOWER_BOUND}. " * one.lower_bound + one.note
    ).strip()


def _finding(one: Fit) -> str:
    law, theory, symbol = one.law, one.theory, words.symbol(one.series.key)
    if law is None:
        return f"{one.series.label}: the exponent in {symbol} is none. {one.note}"
    if one.rejected:
        found = f"no power law in {symbol} holds. {_local_slopes(one)}"
        if theory:
            slopes = spaced(theory.local, MAX_SLOPES) if theory.has_logarithms else [theory.exponent]
            found += f"; the theory has {', '.join(f'{slope:z.2f}' for slope in slopes)} ({one.verdict})"
    else:
        found = f"the fitted exponent in {symbol} is {words.interval(law.exponent, 3)}"
        if theory:
            found += f"; the theory's is {theory.exponent:g} ({verdict(law.exponent, theory.exponent)})"
        if theory and theory.has_logarithms:
            found += f", or {theory.slope:z.3f} with its logarithms ({one.verdict})"
    untested = " Two points cannot show that a power law holds." * (len(one.x) == 2)
    return f"{one.series.label}: {found}.{untested} {_caveats(one)}".strip()


def _shown(one: Fit) -> dict[str, str]:
    series, theory = one.series, one.theory
    return {
        "runs": series.label,
        "parameter": series.key,
        "range": f"{words.value_of(series.x[0])} to {words.value_of(series.x[-1])}",
        "exponent": words.interval(one.law.exponent, 3) if one.law and not one.rejected else "none",
        "power law": one.test,
        "theory": f"{theory.exponent:g}" if theory else "",
        "with logarithms": f"{theory.slope:z.3f}" if theory and theory.has_logarithms else "",
        "verdict": one.verdict,
        "note": _caveats(one),
    }


def rates_figure(fits: Sequence[Fit], ax: Axes | None = None) -> Figure:
    """Draw a panel for each swept number and each game. The user's `ax` takes all the games along one number."""
    groups = grouped(fits, lambda one: one.series.key)
    if not groups:
        raise SimtorchError("There is no rate to plot: no two results differ in just one number.")
    if ax is None:
        games = [game for group in groups for game in grouped(group, _game)]
        groups = [game[start : start + MAX_LINES] for game in games for start in range(0, len(game), MAX_LINES)]
    elif len(groups) > 1:
        keys = " and ".join(group[0].series.key for group in groups)
        raise SimtorchError(f"{keys} each need an axis. Choose one with parameter=, or leave out ax=.")
    groups = spaced(groups, MAX_PANELS)
    figure, panels = style.canvas(len(groups), height=4.3 + 0.16 * max(map(len, groups)), ax=ax)
    for axes, group in zip(panels, groups, strict=True):
        _draw(axes, group)
    say_how_many(figure, sum(map(len, groups)), len(fits), "fits")
    return figure


def _game(one: Fit) -> frozenset[tuple[str, Any]]:
    settings = one.series.runs[0].named(one.series.key, *REPLICATION)
    return frozenset(item for item in settings.items() if not of_learner(item[0]))


def _slope(one: Fit, with_theory: bool) -> str:
    if one.law is None:
        return "no slope"
    slope = "no power law" if one.rejected else f"slope {one.law.exponent.mean:z.2f}"
    slope += ", or a logarithm" if one.logarithm_fits and not one.rejected else ""
    return f"{slope} (theory {one.theory.slope:z.2f})" if with_theory and one.theory else slope


def _draw(axes: Axes, fits: Sequence[Fit]) -> None:
    series, crowded = [one.series for one in fits], len(fits) > MAX_THEORIES
    entries = draw_series(axes, series, [_slope(one, crowded) for one in fits])
    common = [series[0].key, *in_title([run for one in series for run in one.runs])]
    guides: list[tuple[Artist, str]] = []
    for one, look in zip(fits, series_looks(series), strict=True):
        if one.law and one.theory:
            middle = np.log(one.law.scale) + one.law.exponent.mean * np.log(one.x).mean()
            x = np.geomspace(one.x[0], one.x[-1])  # Dense, since an axis may be linear.
            curve = np.interp(np.log(x), np.log(one.x), one.theory.curve - one.theory.curve.mean())
            (guide,) = axes.plot(x, np.exp(middle + curve), color=look["color"], linewidth=0.7, zorder=1)
            slope = f": slope {one.theory.slope:z.2f}" + ", with logs" * one.theory.has_logarithms
            guides.append((guide, around("theory for ", caption(one.series.runs[0], common), slope)))
    if crowded and guides:
        guides = [(guides[0][0], "theory, in each line's colour")]
    style.legend(axes, entries + guides)
