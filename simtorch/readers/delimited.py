"""Delimited text: finding the delimiter, and splitting the rows with the standard `csv` module."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from simtorch.pulse import pulse
from simtorch.readers.cells import is_number
from simtorch.readers.grid import Grid, Source, gather, quoted
from simtorch.readers.options import DELIMITERS

_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_DECLARATION = re.compile(r'"?sep=([\t;|, ])"?[;,]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 2**18
_CHUNK = 2**20


def read_delimited(source: Source, text: str, one_column: bool) -> Grid:
    """Split a text file into cells."""
    name = source.options.delimiter
    if declared := _DECLARATION.match(text):
        name = name or next(name for name, mark in DELIMITERS.items() if mark == declared[1])
        text = text[declared.end() :]
    _check_size(source, text, name)
    if name is None:
        sample = _sample(text)
        name = "none" if one_column and _is_one_column(source, sample) else _detect(source, list(sample.values()))
        _check_size(source, text, name)
    return gather(source, _rows(source, _lines(text), name), name)


def split_lines(text: str) -> Iterator[str]:
    """Yield the lines with their endings, which may be those of any system."""
    return (match[0] for match in _LINE.finditer(text))


def _check_size(source: Source, text: str, name: str | None) -> None:
    """Count the cells without splitting any, so that a table past the limit is refused in seconds.

    Until the delimiter is known, only a file of a few very long lines is counted: sampling those would be slow.
    """
    if len(text) < _CHUNK:
        return
    if name is None:
        if max(text.count(ending, 0, 4 * _CHUNK) for ending in "\r\n") > 8:
            return
        name = next((name for name, mark in DELIMITERS.items() if text.count(mark, 0, _CHUNK) > 1000), "none")
    count, width, in_quotes, previous = 0, 0, False, b"\n"
    for start in range(0, len(text), _CHUNK):
        chunk = previous + text[start : start + _CHUNK].encode(errors="replace")
        codes, previous = np.frombuffer(chunk, np.uint8), chunk[-1:]
        gaps = breaks = (codes == ord("\n")) | (codes == ord("\r"))
        if name == "space":
            gaps = breaks | (codes == ord(" ")) | (codes == ord("\t"))
        ends = gaps[1:] & ~gaps[:-1]
        if name not in ("space", "none"):
            ends |= codes[1:] == ord(DELIMITERS[name])
        if in_quotes or b'"' in chunk:
            quoted_here = _in_quotes(codes, in_quotes, DELIMITERS.get(name, " "))
            ends, in_quotes = ends & ~quoted_here, bool(quoted_here[-1])
        cells = int(np.count_nonzero(ends))
        count, width = count + cells, 0 if (ends & breaks[1:]).any() else width + cells
        source.check_cells(count)
        source.check_shape(columns=width)
        pulse("counting a table's cells", start, len(text))


def _in_quotes(codes: np.ndarray, at_first: bool, delimiter: str) -> np.ndarray:
    """Return which of `codes[1:]` lie within quotes. A quote inside a word, such as an inch mark, opens none."""
    quotes = codes[1:] == ord('"')
    odd = np.logical_xor.accumulate(quotes) ^ at_first
    closing = quotes & np.logical_and.reduce([codes[:-1] != code for code in f'"\r\n {delimiter}'.encode()])
    if (closing & odd).any():
        last = np.maximum.accumulate(np.where(closing, np.arange(len(odd)), -1))
        odd ^= odd[last] & (last >= 0)
    return odd


def _lines(text: str) -> Iterator[str]:
    """Yield the lines. Of leading `# ` comments, words stay, since numpy.savetxt writes its header so."""
    lines = split_lines(text)
    for line in lines:
        if line.startswith("# "):
            yield "\n" if any(map(is_number, re.split(r"[\s,;|]+", line))) else line[2:]
        else:
            yield line
            if line.strip():
                break
    yield from lines


def _reader(lines: Iterable[str], name: str) -> "csv._reader":  # type: ignore[name-defined]
    if name == "space":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=DELIMITERS.get(name, "\x1f"), skipinitialspace=True)


def _rows(source: Source, lines: Iterable[str], name: str) -> Iterator[tuple[int, list[str]]]:
    # A further blank line comes back as an empty row unless an open quote swallows it.
    reader = _reader(itertools.chain(lines, ["\n"]), name)
    row: list[str] = []
    start = previous = 1
    try:
        for row in reader:
            yield start, row
            previous, start = start, reader.line_num + 1
    except csv.Error:
        raise source.error(
            f"a cell runs on for over {csv.field_size_limit():,} characters. Close its quote, "
            f"or set {source.options.setting('delimiter')}.",
            start,
        ) from None
    if row:
        raise source.error('a quote (") opens here and never closes.', previous, len(row))


def _sample(text: str) -> dict[int, str]:
    """Return the first lines that are not blank, by row."""
    sample: dict[int, str] = {}
    size = 0
    for number, line in enumerate(_lines(text), 1):
        if line.strip('" \t\r\n,;|'):
            sample[number] = line
            size += len(line)
        if len(sample) >= _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(sample) >= 4):
            break
    return sample


def _detect(source: Source, lines: list[str]) -> str:
    """Return the delimiter that gives most rows one length. Spaces count for less, since names hold them too."""
    agreeing: dict[str, int] = {}
    decimal_commas = False
    for name in DELIMITERS:
        try:
            rows = list(_reader(lines, name))
        except csv.Error:
            continue
        body = rows[len(rows) // 2 :]  # Past any title.
        lengths = Counter(len(row) for row in body if len(row) > 1)
        if 2 * lengths.total() < len(body) or not lengths:
            continue
        if name != "comma":
            inner = [cell for row in body for cell in row[:-1]]
            if all(cell.endswith(",") for cell in inner) or any(cell.endswith(',"') for cell in inner):
                continue
            with_comma = [cell.strip() for row in body for cell in row[:1000] if "," in cell]
            decimal_commas |= 2 * sum(map(is_number, with_comma)) > len(with_comma)
        length = lengths.most_common(1)[0][0]
        agreeing[name] = sum(len(row) == length for row in rows)
    if decimal_commas and _commas_split_header(lines, agreeing):
        source.corrections.append("commas split the cells, as in the header")
    elif decimal_commas:
        agreeing.pop("comma", None)
    best = max(agreeing, key=lambda name: agreeing[name] / (2 if name == "space" else 1), default="none")
    if best == "tab" and agreeing.get("space", 0) >= agreeing["tab"] - 1 and _hold_several_numbers(lines):
        source.corrections.append("spaces split the cells, as tabs do")
        return "space"
    return best


def _commas_split_header(lines: list[str], agreeing: dict[str, int]) -> bool:
    """Whether a header such as `date,load` shows that `3 Jan 2031,20` has two cells, and no decimal comma."""
    only_spaces_compete = set(agreeing) == {"comma", "space"}
    if not only_spaces_compete or not agreeing["space"] < agreeing["comma"] == len(lines):
        return False
    return bool(re.search(r"[^\W\d],[^\W\d]", lines[0]))


def _hold_several_numbers(lines: list[str]) -> bool:
    """Whether between their tabs most lines have runs of numbers, which spaces must then separate."""

    def is_run(cell: str) -> bool:
        parts = cell.split()
        wide = len(parts) > 2 or "  " in cell.strip() or "." in cell
        return len(parts) > 1 and wide and not is_number(cell.strip()) and all(map(is_number, parts))

    return 2 * sum(any(map(is_run, line.split("\t")[:100])) for line in lines) > len(lines)


def _is_one_column(source: Source, sample: dict[int, str]) -> bool:
    """Tell a column of decimal commas, such as 0,25 and 0,75, from a column of points and one of whole weights."""
    lines = [(row, line.strip()) for row, line in sample.items()]
    above = list(itertools.takewhile(lambda item: not is_number(item[1]), lines))
    body = lines[len(above) :]
    if len(body) < 2 or not all(is_number(line) and not re.search(r"\s", line) for _, line in body):
        return False
    if source.options.decimal is not None:
        return source.options.decimal == "comma"
    if not all("," in line for _, line in body):
        return True
    if (above and above[-1][1].count(",") == body[0][1].count(",")) or body[0][1].startswith(","):
        return False
    if len({line.split(",")[0] for _, line in body}) < len(body):
        return True
    setting = source.options.setting
    raise source.error(
        f"{quoted(body[0][1])} may be one number or two. Set {setting('decimal', 'comma')} for one, "
        f"or {setting('delimiter', 'comma')} for two.",
        body[0][0],
        1,
    )
