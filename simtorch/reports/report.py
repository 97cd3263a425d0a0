"""The report on all the runs below some folders."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.reports import words
from simtorch.reports.bracket import bracket_section
from simtorch.reports.collect import collect
from simtorch.reports.comparisons import comparisons_section
from simtorch.reports.costs import CALLS, calls_section, cost_section, games_figure
from simtorch.reports.figures import curves_figure
from simtorch.reports.growth import growth_section
from simtorch.reports.leaderboard import forms_grid, leaderboard_section
from simtorch.reports.models import models_section
from simtorch.reports.options import ReportOptions
from simtorch.reports.outcomes import curves_section, runs_section, spread_figure
from simtorch.reports.page import Report, Section, write_page
from simtorch.reports.paper import paper_table
from simtorch.reports.quantities import logged_names, showing
from simtorch.reports.rates import all_fits, rates_figure, rates_section, slopes_section, unfitted
from simtorch.reports.runs import Reported, grouped
from simtorch.reports.tuning import tuned_section
from simtorch.reports.views import Warn
from simtorch.reports.worst import worst_section

EXTRA_FIGURES = {
    "worst": worst_section,
    "cost": cost_section,
    "calls": calls_section,
    "bracket": bracket_section,
    "leaderboard": leaderboard_section,
    "growth": growth_section,
}
NEEDS = {
    "worst": "a sweep over a number of the learner's",
    "models": "a class whose hypotheses have names",
    "growth": "a sweep over a number",
}
ON_OPPONENTS = ("worst", "bracket", "leaderboard")  # Beside these, an unasked leaderboard would say nothing new.
MAX_NOTES = 20
MAX_LOGGED = 12


def figure_of(kind: str, runs: Sequence[Reported], ax: Axes | None, band: str, parameter: str | None) -> Figure:
    """Draw one of the report's figures. `Study.plot` describes the arguments."""
    of_any_quantity = {
        "regret": lambda: curves_figure(runs, band, ax),
        "rates": lambda: rates_figure(all_fits(runs, parameter), ax),
        "runs": lambda: spread_figure(runs, ax),
    }
    sections = {**EXTRA_FIGURES, "models": models_section}
    if checks.choice("kind", kind, [*of_any_quantity, *sections]) in of_any_quantity:
        return of_any_quantity[kind]()
    if runs[0].logged is not None:
        raise SimtorchError(
            f"The figure {kind!r} shows regret alone. With of=, choose from: {', '.join(of_any_quantity)}."
        )
    if kind == "calls":
        return games_figure(runs, [CALLS], ax)
    section = sections[kind](runs)
    if not (section and section.figure):
        raise SimtorchError(f"The figure {kind!r} needs {NEEDS[kind]}.")
    return section.figure(ax)


def write_report(folders: list[Path], out: Path, band: str | None = None) -> Report:
    """Write report.html, with its figures and tables, into `out`. `band` overrides the runs' own `report.band`.

    Runs that are unfinished or damaged are named in the result's `problems`. If none is whole, that is an error.
    """
    if band is not None:
        ReportOptions(band)  # A bad one is refused before any run is read.
    runs, problems = collect(folders)
    return report_on(runs, out, band, problems)


def report_on(runs: Sequence[Reported], out: Path, band: str | None = None, problems: Sequence[str] = ()) -> Report:
    """Write the report on arranged `runs` into `out`."""
    override = {} if band is None else {"band": ReportOptions(band).band}
    stored = [ReportOptions.of(run.summary) for run in runs]
    # An experiment's claim is about its own runs, not about a mixture with others.
    alike = all(replace(options, band=stored[0].band) == stored[0] for options in stored)
    options = replace(stored[0] if alike else ReportOptions(stored[0].band), **override)
    extra = EXTRA_FIGURES[options.figure](runs) if options.figure else None
    if options.figure and not extra:
        problems = [*problems, f"report.figure={options.figure} needs {NEEDS[options.figure]}, so it is not drawn."]
    fits = all_fits(runs)
    rates, comparisons = rates_section(fits, runs), comparisons_section(runs)
    for section in (rates, comparisons):
        if extra and section:  # They are by-products of this sweep, and would bury what it is about.
            section.findings = []
    sections = [
        extra,
        leaderboard_section(runs) if options.figure not in ON_OPPONENTS and forms_grid(runs) else None,
        tuned_section(runs),
        curves_section(runs, options.band),
        rates,
        slopes_section(fits),
        models_section(runs),
        comparisons,
        _paper_section(runs) if len(runs) > 1 else None,
        runs_section(runs, name_each=not (extra or rates or comparisons)),
    ]
    notes, names = _notes(runs) + ([] if rates else unfitted(fits, runs)), logged_names(runs)
    for name in names[:MAX_LOGGED]:
        sections += _logged_sections(runs, name, options.band, notes.append)
    if names[MAX_LOGGED:]:
        notes.append(f"These logged quantities are not on this page: {words.listed(names[MAX_LOGGED:])}.")
    return write_page(
        out,
        options.title or f"Report on {words.counted(len(runs), 'run')}",
        options.claim,
        [section for section in sections if section],
        [(run.label, run.summary.get("command") or "") for run in runs],
        problems,
        notes,
    )


def _paper_section(runs: Sequence[Reported]) -> Section:
    table = paper_table(runs)
    shown = [dict(zip(table.rows[0], row, strict=True)) for row in table.rows[1:]]
    text, files = f"{table.caption} {table.footnote}", {".tex": table.latex, ".md": table.markdown}
    return Section("paper_table", "Table for a paper", text, shown=shown, texts=files)


def _logged_sections(runs: Sequence[Reported], name: str, band: str, warn: Warn) -> list[Section]:
    """Show a logged quantity as regret is shown. Its final values are the table under its curves."""
    runs = showing(runs, name, warn)
    rates, comparisons = rates_section(all_fits(runs), runs), comparisons_section(runs)
    ends, stem = runs_section(runs, name_each=not (rates or comparisons)), f"logged_{words.slug(name)}"
    curves = curves_section(runs, band)
    shown = [{key: row[key] for key in ("run", "trials", f"mean {name}")} for row in ends.shown]
    sections = [Section(stem, f"Logged: {name}", curves.text, ends.findings, curves.figure, shown, ends.data)]
    for one in filter(None, (rates, comparisons)):
        findings = [f"Logged {name}. {finding}" for finding in one.findings]
        sections.append(replace(one, name=f"{stem}.{one.name}", title=f"{one.title}: {name}", findings=findings))
    return sections


def _notes(runs: Sequence[Reported]) -> list[str]:
    """Gather the runs' notes. Of remarks that differ only in their numbers, the first stands for all."""
    remarks = []
    for run in runs:
        reason = run.summary.get("no_bound")
        remarks += [(str(note), run) for note in run.summary.get("notes") or []]
        remarks += [(f"No bound: {reason}", run)] if reason else []
    notes = []
    for (note, run), *rest in grouped(remarks, lambda remark: re.sub(r"\d[\d,.]*", "", remark[0])):
        others = f"; likewise {words.counted(len(rest), 'other run')}" if rest else ""
        notes.append(f"{note} ({run.label}{others})")
    more = [f"{len(notes) - MAX_NOTES:,} more notes are in the runs' summary.json."] * (len(notes) > MAX_NOTES)
    return notes[:MAX_NOTES] + more
