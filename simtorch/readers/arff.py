"""Weka's ARFF, dense or sparse. SciPy's reader knows neither sparse rows nor string attributes."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from simtorch.readers.cells import is_word
from simtorch.readers.delimited import split_lines
from simtorch.readers.grid import Grid, Source, gather, listed, quoted

_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_OPENING = re.compile(r"(?:\s|%[^\r\n]*+)*+@(?:relation|attribute)\s", re.IGNORECASE)
_BEFORE_COMMENT = re.compile(rf"(?:{_QUOTED}|[^%])*+")
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\S.*)", re.IGNORECASE)
_VALUE = re.compile(rf"""\s*+({_QUOTED}|(?!['"])[^,\t]*+) *+(?:(,|\t\s*,?)|$)""")
_SPARSE_ENTRY = re.compile(rf"""\s*+(\d{{1,9}})\s++({_QUOTED}|(?!['"])[^,]++)\s*+(?:,|$)""")
_LABEL_COUNT = re.compile(r":.*?-C +(-?\d{1,9})")  # MEKA's labels are that many first attributes, or last ones.
_NUMERIC = ("numeric", "real", "integer")


class _Attribute(NamedTuple):
    name: str
    kind: str
    values: dict[str, None]  # Of a nominal attribute, in order.


def is_arff(text: str) -> bool:
    """Whether the first line that is no comment declares a relation or an attribute."""
    return bool(_OPENING.match(text))


def read_arff(source: Source, text: str) -> Grid:
    """Return the rows under the attributes' names. Nominal attributes are categories, even if they are numbers."""
    lines = _lines(text)
    attributes = list(_attributes(source, lines))
    if not attributes:
        raise source.error("the ARFF file declares no @attribute.")
    if len(attributes) * (text.count("\n") + 1) > 2**20:  # Counting is quick beside parsing.
        source.check_cells(len(attributes) * (sum(1 for _ in _lines(text)) - len(attributes) - 2))
    grid = gather(source, ((row, _cells(source, row, line, attributes)) for row, line in lines), "arff")
    source.corrections.append("the file is read as ARFF")
    nominal = frozenset(column for column, attribute in enumerate(attributes, 1) if attribute.kind == "nominal")
    count = int(match[1]) if (match := _LABEL_COUNT.search(next(_lines(text))[1])) else 0
    columns = tuple(range(len(attributes)))
    labels = columns[:count] if count >= 0 else columns[count:]
    return replace(grid, header=[attribute.name for attribute in attributes], nominal=nominal, labels=labels)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that holds more than a comment, with its number."""
    for row, line in enumerate(split_lines(text), 1):
        if "%" in line and (match := _BEFORE_COMMENT.match(line)):
            line = match[0]
        if line := line.strip():
            yield row, line


def _attributes(source: Source, lines: Iterator[tuple[int, str]]) -> Iterator[_Attribute]:
    """Read the lines up to and with @data."""
    for row, line in lines:
        if line.lower() == "@data":
            return
        if line.lower().startswith("@relation"):
            continue
        if not (match := _ATTRIBUTE.fullmatch(line)):
            raise source.error(f"{quoted(line)} is neither `@attribute NAME TYPE` nor `@data`. Mend it.", row)
        name, kind = _unquoted(match[1]), match[2]
        if kind.startswith("{") and kind.endswith("}"):
            yield _Attribute(name, "nominal", dict.fromkeys(_split(source, row, kind[1:-1])))
        elif (word := kind.split()[0].lower()) in (*_NUMERIC, "string", "date"):
            yield _Attribute(name, word, {})
        else:
            raise source.error(
                f"{quoted(name)} has the type {quoted(kind)}, but must be numeric, string, date or a set {{a,b}}.", row
            )
    raise source.error("the ARFF file has no @data line. It may be cut short.")


def _cells(source: Source, row: int, line: str, attributes: list[_Attribute]) -> list[str]:
    cells = _sparse(source, row, line, attributes) if line.startswith("{") else _split(source, row, line)
    if len(cells) == len(attributes) + 1 and not cells[-1]:  # MOA ends each row with a comma.
        cells.pop()
    if len(cells) == 1 < len(attributes):
        cells = [_unquoted(cell) for cell in re.findall(rf"{_QUOTED}|\S+", line)]
    if len(cells) != len(attributes):
        advice = "Weights of rows are not read." if line.endswith("}") else "Mend the row."
        raise source.error(
            f"the row has {len(cells)} values, but there are {len(attributes)} attributes. {advice}", row
        )
    for column, (cell, (name, kind, values)) in enumerate(zip(cells, attributes, strict=True), 1):
        if values and cell not in values and cell != "?":
            raise source.error(f"{quoted(cell)} is not a value of {quoted(name)}: {listed(values)}.", row, column)
        if kind in _NUMERIC and is_word(cell):
            raise source.error(f"{quoted(cell)} is not a number, though {quoted(name)} is {kind}.", row, column)
    return cells


def _split(source: Source, row: int, text: str) -> list[str]:
    if "'" not in text and '"' not in text and "\t" not in text:
        return [cell.strip() for cell in text.split(",")]
    cells, position, text = [], 0, text.strip()
    while match := _VALUE.match(text, position):
        cells.append(_unquoted(match[1]))
        if not match[2]:
            return cells
        position = match.end()
    raise source.error("a quote never closes, or more follows it than a comma.", row, len(cells) + 1)


def _sparse(source: Source, row: int, line: str, attributes: list[_Attribute]) -> list[str]:
    """Read `{index value, ...}`. An absent value is 0, or a nominal attribute's first."""
    if not line.endswith("}"):
        raise source.error("the row opens with { but does not end with }.", row)
    given: dict[int, str] = {}
    text, position = line[1:-1].strip(), 0
    while position < len(text):
        match = _SPARSE_ENTRY.match(text, position)
        if not match or int(match[1]) >= len(attributes) or int(match[1]) in given:
            raise source.error(
                f"{quoted(text[position:])} must start with a new index from 0 to {len(attributes) - 1} and a value.",
                row,
            )
        given[int(match[1])], position = _unquoted(match[2]), match.end()
    return [
        given.get(column, "0" if kind in _NUMERIC else next(iter(values), "?"))
        for column, (_, kind, values) in enumerate(attributes)
    ]


def _unquoted(text: str) -> str:
    text = text.strip()
    if len(text) < 2 or text[0] not in "'\"" or text[-1] != text[0]:
        return text
    return re.sub(r"\\(.)", lambda match: " " if match[1] in "nrt" else match[1], text[1:-1]).strip()
