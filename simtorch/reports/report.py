"""The report on all the runs below some folders."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from simtorch.reports import words
from simtorch.reports.bracket import bracket_section
from simtorch.reports.collect import collect
from simtorch.reports.comparisons import comparisons_section
from simtorch.reports.costs import calls_section, cost_section
from simtorch.reports.leaderboard import forms_grid, leaderboard_section
from simtorch.reports.models import models_section
from simtorch.reports.options import ReportOptions
from simtorch.reports.outcomes import curves_section, runs_section
from simtorch.reports.page import Report, write_page
from simtorch.reports.rates import all_fits, rates_section, slopes_section, unfitted
from simtorch.reports.runs import Reported, grouped
from simtorch.reports.worst import worst_section

EXTRA_FIGURES = {
    "worst": worst_section,
    "cost": cost_section,
    "calls": calls_section,
    "bracket": bracket_section,
    "leaderboard": leaderboard_section,
}
ON_OPPONENTS = ("worst", "bracket", "leaderboard")  # Beside these, an unasked leaderboard would say nothing new.
MAX_NOTES = 20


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
        problems = [*problems, "report.figure=worst needs a sweep over a number of the learner's, so it is not drawn."]
    fits = all_fits(runs)
    rates, comparisons = rates_section(fits, runs), comparisons_section(runs)
    for section in (rates, comparisons):
        if extra and section:  # They are by-products of this sweep, and would bury what it is about.
            section.findings = []
    sections = [
        extra,
        leaderboard_section(runs) if options.figure not in ON_OPPONENTS and forms_grid(runs) else None,
        curves_section(runs, options.band),
        rates,
        slopes_section(fits),
        models_section(runs),
        comparisons,
        runs_section(runs, name_each=not (extra or rates or comparisons)),
    ]
    return write_page(
        out,
        options.title or f"Report on {words.counted(len(runs), 'run')}",
        options.claim,
        [section for section in sections if section],
        [(run.label, run.summary.get("command") or "") for run in runs],
        problems,
        _notes(runs) + ([] if rates else unfitted(fits, runs)),
    )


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
