"""Tables as LaTeX, Markdown, HTML and arrays, in which text from users stays text."""

import html
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from anyascii import anyascii

from simtorch.reports.lettering import rewritten

GREEK = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
# The commands, in mathematics, for letters that pdfLaTeX does not read.
SYMBOLS = {
    **{unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('mbd', 'md')}"): name for name in GREEK.split()},
    **dict(zip("ΓΔΘΛΠΣΦΨΩ", ("Gamma", "Delta", "Theta", "Lambda", "Pi", "Sigma", "Phi", "Psi", "Omega"), strict=True)),
    **dict(zip("µ√≤≥≈∞±×†", ("mu", "surd", "le", "ge", "approx", "infty", "pm", "times", "dagger"), strict=True)),
}
LATEX = str.maketrans(
    {
        **{letter: f"\\{letter}" for letter in "&%$#_{}"},
        **{letter: f"{{{letter}}}" for letter in "[]*"},  # After \\ these would be read as its options.
        **{letter: f"$\\{name}$" for letter, name in SYMBOLS.items()},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "−": "$-$",
        "†": r"$^\dagger$",
    }
)
FOREIGN = re.compile(r"[^\0-\x7fÀ-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿ]+")  # What pdfLaTeX may stop at, with no package.


class Bold(str):
    """A cell that is set in bold."""

    __slots__ = ()


def columns_of(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """Return every column that some row has."""
    return list(dict.fromkeys(column for row in rows for column in row))


def laid_out(rows: Sequence[Mapping[str, str]]) -> tuple[list[str], list[list[str]]]:
    """Return the header and the cells of rows of text, less the columns that are empty throughout."""
    header = [column for column in columns_of(rows) if any(row.get(column) for row in rows)]
    return header, [[row.get(column, "") for column in header] for row in rows]


def as_arrays(rows: Sequence[Mapping[str, Any]], names: Sequence[str] = ()) -> dict[str, np.ndarray]:
    """Return an array for each column, or for each of `names` if there is no row. A missing number is NaN.

    >>> as_arrays([{"n": 4, "note": "a"}, {"note": "b"}])
    {'n': array([ 4., nan]), 'note': array(['a', 'b'], dtype=object)}
    """
    return {name: _array([row.get(name) for row in rows]) for name in columns_of(rows) or names}


def _array(cells: list[Any]) -> np.ndarray:
    if all(cell is None or (isinstance(cell, int | float) and not isinstance(cell, bool)) for cell in cells):
        return np.array([np.nan if cell is None else cell for cell in cells])
    return np.array(cells, dtype=object)


def as_html(rows: Sequence[Mapping[str, str]]) -> str:
    """Return rows of text as a table for a notebook."""

    def line(tag: str, cells: Sequence[str]) -> str:
        # A notebook's MathJax would read the text between two dollar signs, unless a tag parts them.
        texts = (html.escape(cell).replace("$", "<span>$</span>") for cell in cells)
        return "<tr>" + "".join(f'<{tag} style="text-align: left">{text}</{tag}>' for text in texts) + "</tr>"

    header, body = laid_out(rows)
    return (
        f"<table><thead>{line('th', header)}</thead><tbody>{''.join(line('td', row) for row in body)}</tbody></table>"
    )


def as_latex(header: Sequence[str], rows: Iterable[Sequence[str]], footnote: str = "") -> str:
    """Return a `tabular` that needs no package."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(latex_of, cells)) + r" \\"

    body = [r"\hline", line(header), r"\hline", *map(line, rows), r"\hline"]
    if footnote:
        body.append(rf"\multicolumn{{{len(header)}}}{{l}}{{\footnotesize {latex_of(footnote)}}} \\")
    return "\n".join([rf"\begin{{tabular}}{{{'l' * len(header)}}}", *body, r"\end{tabular}", ""])


def latex_of(cell: str) -> str:
    """Return one line of LaTeX. Letters that pdfLaTeX lacks are spelled in Latin ones, and kept for other engines."""

    def prose(text: str) -> str:
        printable = "".join(letter if letter.isprintable() else " " for letter in text)
        return FOREIGN.sub(either, printable.translate(LATEX))

    def either(found: re.Match[str]) -> str:
        return rf"\ifx\Umathchar\undefined {anyascii(found[0]).translate(LATEX)}\else {found[0]}\fi{{}}"

    def formula(text: str) -> str:
        spelled = "".join(rf"\{SYMBOLS[letter]} " if letter in SYMBOLS else anyascii(letter) for letter in text)
        return re.sub(r"(?<!\\)[%#&]", r"\\\g<0>", spelled)

    text = " ".join(rewritten(cell, prose, formula).split())
    return rf"\textbf{{{text}}}" if isinstance(cell, Bold) else text


def as_markdown(header: Sequence[str], rows: Iterable[Sequence[str]], caption: str) -> str:
    """Return a table in GitHub's Markdown, with a paragraph under it."""

    def prose(text: str) -> str:
        return re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", html.escape(text, quote=False))

    def formula(text: str) -> str:  # A bar would end the cell, and < could open a tag.
        return text.replace(r"\|", r"\Vert{}").replace("|", r"\vert{}").replace("<", r"\lt{}")

    def cell(text: str) -> str:
        written = " ".join(rewritten(text, prose, formula).split())
        return f"**{written}**" if isinstance(text, Bold) else written

    lines = [f"| {' | '.join(map(cell, row))} |" for row in (header, ["---"] * len(header), *rows)]
    return "\n".join([*lines, "", cell(caption), ""])
