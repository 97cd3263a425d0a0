"""LIBSVM's sparse format: on each line a label, then `index:value` for each feature that is not 0."""

import itertools
import re
from array import array
from collections.abc import Iterator

import numpy as np

from simtorch.pulse import pulse
from simtorch.readers.delimited import split_lines
from simtorch.readers.grid import Grid, Source, declared, quoted

_NUMBER = r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?|(?i:nan))"
_LABEL = re.compile(_NUMBER, re.ASCII)
_ENTRY = re.compile(rf"\d{{1,18}}:{_NUMBER}", re.ASCII)
_ENTRIES = re.compile(rf"(?:{_ENTRY.pattern}(?:\s+|$))*+", re.ASCII)
_QUERY = re.compile(r"^qid:\S+\s*")
_OPENING = re.compile(r"[-+.\d][-+.,\deE]*(\s+(qid|0|[1-9]\d*):[^\s:,;]+(\s+\S+:|\s*$)|$)")
_SAMPLE_LINES = 200


def is_libsvm(text: str) -> bool:
    """Whether most of the first lines open as this format's do, and some have an entry."""
    lines = [line[:200] for _, line in itertools.islice(_examples(text), _SAMPLE_LINES)]
    openings = [match for line in lines if (match := _OPENING.match(line))]
    # A header above numbers and times of day, as in `1 12:30`, makes an ordinary table.
    return 2 * len(openings) > len(lines) and any(match[1] for match in openings) and not lines[0][0].isalpha()


def read_libsvm(source: Source, text: str) -> Grid:
    """Return the label and then every feature. Indices count from 1, or from 0 if a 0 occurs."""
    source.check_cells(text.count(":") - text.count("qid:") + text.count("\n"))
    rows, labels, counts, entries = [], [], [], array("d")
    for row, line in _examples(text):
        pulse("reading a table's rows", row)
        source.check_shape(columns=line.count(":"))
        label, *rest = line.split(maxsplit=1)
        pairs = _QUERY.sub("", "".join(rest))
        if not _LABEL.fullmatch(label):
            raise source.error(f"{quoted(label)} is no label: a line of LIBSVM starts with one number.", row)
        if not _ENTRIES.fullmatch(pairs):
            bad = next((entry for entry in pairs.split() if not _ENTRY.fullmatch(entry)), pairs)
            raise source.error(f"{quoted(bad)} is not of LIBSVM's form index:value. Mend it.", row)
        rows.append(row)
        labels.append(float(label))
        counts.append(pairs.count(":"))
        entries.extend(map(float, pairs.replace(":", " ").split()))
    indices, values = np.array(entries).reshape(-1, 2).T
    first, last = int(indices.min(initial=1)), int(indices.max(initial=0))
    width = last - first + 2
    source.check_cells(len(rows) * width)
    source.check_shape(len(rows), width)
    places = np.repeat(np.arange(len(rows)) * width, counts) + indices.astype(np.int64) - first + 1
    ordered = np.sort(places)
    if (twice := ordered[1:][np.diff(ordered) == 0]).size:
        row, column = divmod(int(twice[0]), width)
        raise source.error(f"the index {column + first - 1} comes twice. Remove one.", rows[row])
    cells = np.zeros((len(rows), width))
    cells[:, 0], cells.flat[places] = labels, values
    source.notes.append("Read the file as LIBSVM: the label comes first, and an absent entry is 0.")
    source.corrections.append("the file is read as LIBSVM")
    header = ["label", *(f"feature {index}" for index in range(first, last + 1))]
    return declared(source, cells, header, "libsvm", rows)


def _examples(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line that holds more than a comment, with its number."""
    for row, line in enumerate(split_lines(text), 1):
        if content := line.partition("#")[0].strip():
            yield row, content
