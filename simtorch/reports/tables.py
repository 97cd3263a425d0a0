"""Tables as CSV, LaTeX, HTML and arrays, in which text from users stays text."""

import csv
import html
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

LATEX = str.maketrans(
    {
        **{letter: f"\\{letter}" for letter in "&%$#_{}"},
        **{letter: f"{{{letter}}}" for letter in "[]*"},  # After \\ these would be read as its options.
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "σ": r"$\sigma$",
        "χ": r"$\chi$",
        "µ": r"$\mu$",
        "√": r"$\surd$",
        "≤": r"$\le$",
        "−": "$-$",
        "±": r"$\pm$",
    }
)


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


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return CSV text. Numbers keep every digit, and None is an empty cell."""
    writer = csv.writer(text := io.StringIO())
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def as_latex(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a `tabular` that needs no package."""

    def line(cells: Sequence[str]) -> str:
        return " & ".join(" ".join(cell.split()).translate(LATEX) for cell in cells) + r" \\"

    body = [r"\hline", line(header), r"\hline", *map(line, rows), r"\hline"]
    return "\n".join([rf"\begin{{tabular}}{{{'l' * len(header)}}}", *body, r"\end{tabular}", ""])


def _inert(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if risky else cell
