"""Turning sections into report.html and the files beside it."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from simtorch.reports import style, tables
from simtorch.reports.views import Files, Warn, attempt
from simtorch.storage import atomic
from simtorch.storage.formats import as_csv

PAGE = "report.html"
MAX_FINDINGS = 12
PNG_WIDTH = slice(16, 20)  # The bytes that hold it.
SCALE = 110 / 150  # From a picture's pixels to the page's.


@dataclass
class Section:
    """One part of a report. Its figure and its table are also saved as files called `name`.

    Attributes:
        text: How to read it.
        findings: What it found, a sentence each, for the top of the page.
        figure: Draws its figure. That of an extra section can be given the user's axes.
        shown: Rows of rounded text by column heading, for the page and for LaTeX.
        data: Rows of unrounded values by column name, for CSV.
        texts: Further files, by suffix.
    """

    name: str
    title: str
    text: str
    findings: list[str] = field(default_factory=list)
    figure: Callable[..., Figure] | None = None
    shown: list[dict[str, str]] = field(default_factory=list)
    data: list[dict[str, Any]] = field(default_factory=list)
    texts: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Report:
    """A written report: where its page is, what it found, and what was wrong with the runs that it was given."""

    path: Path
    findings: list[str]
    problems: list[str]


def write_page(
    out: Path,
    title: str,
    claim: str | None,
    sections: Sequence[Section],
    commands: Sequence[tuple[str, str]],
    problems: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> Report:
    """Write the page, its figures and its tables into `out`. `commands` pairs each result with what reproduces it."""
    files: Files = {}
    findings: list[str] = []
    problems, parts = list(problems), []
    for section in sections:
        findings += section.findings[:MAX_FINDINGS]
        if len(section.findings) > MAX_FINDINGS:
            findings.append(f"{len(section.findings) - MAX_FINDINGS:,} more are under “{section.title}” in {PAGE}.")
        own = _pictures(section, problems.append)
        header, rows = tables.laid_out(section.shown)
        if section.data:
            names = tables.columns_of(section.data)
            own[f"{section.name}.csv"] = _bytes(as_csv(names, ([*map(row.get, names)] for row in section.data)))
            own[f"{section.name}.tex"] = _bytes(tables.as_latex(header, rows))
        own |= {section.name + suffix: _bytes(text) for suffix, text in section.texts.items()}
        png = own.get(f"{section.name}.png", b"")
        image = {"image": base64.b64encode(png).decode(), "width": round(SCALE * int.from_bytes(png[PNG_WIDTH]))}
        parts.append({**vars(section), **image, "header": header, "rows": rows, "files": [*own]})
        files.update(own)
    source = resources.files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.tests["bold"] = lambda cell: isinstance(cell, tables.Bold)
    page = environment.from_string(source).render(
        title=title, claim=claim, findings=findings, problems=problems, notes=notes, sections=parts, commands=commands
    )
    atomic.replace_all({out / name: content for name, content in {**files, PAGE: _bytes(page)}.items()})
    return Report(out / PAGE, findings, problems)


def _pictures(section: Section, warn: Warn) -> Files:
    if section.figure is None:
        return {}
    return attempt(f"{section.name}.png", partial(style.pictures, section.figure, section.name), warn)


def _bytes(text: str) -> bytes:
    return text.encode(errors="replace")  # A folder's name need not be valid Unicode.
