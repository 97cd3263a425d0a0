"""Tables written in the forms that people save, and read back."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from simtorch.errors import SimtorchError
from simtorch.readers import read_class, read_dataset, read_measure, read_sequence

SETTINGS = {"derandomize": True, "database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}
NAMES = ["forêt", "boosted trees", "net, small", "a;b", "=1+1", "<b>x</b>", 'the "best"', "k-NN 5"]
TITLES = ["Results", "My table of results", "Results, March 2024", "Run 7; exported by me", "Sequence of x and y"]


@dataclass(frozen=True)
class Form:
    encoding: str
    delimiter: str  # or "xlsx"
    decimal: str
    newline: str
    title: str | None
    padded_title: bool
    blank_rows: bool
    spaces: bool
    upper: bool
    index: bool
    plus: bool
    point_zero: bool
    minus: str
    quote_all: bool

    def spell(self, cell):
        if isinstance(cell, str):
            return cell
        text = str(int(cell)) if cell == int(cell) and not self.point_zero else repr(float(cell))
        text = "+" + text if self.plus and cell > 0 else text
        minus = "–" if self.encoding == "cp1252" and self.minus == "−" else self.minus
        return text.replace(".", self.decimal).replace("-", minus, text.startswith("-"))

    def write(self, path, header, rows):
        header = header and [name.upper() if self.upper else name for name in header]
        if self.index and header:
            header, rows = ["", *header], [[str(i), *row] for i, row in enumerate(rows)]
        rows = [header, *rows] if header else list(rows)
        if self.delimiter != "xlsx" or self.quote_all:
            rows = [[self.spell(cell) for cell in row] for row in rows]
        if self.spaces and self.delimiter != " ":
            rows = [[f" {cell} " if isinstance(cell, str) else cell for cell in row] for row in rows]
        width = len(rows[0])
        if self.blank_rows:
            rows = [[], *rows[:2], [""] * width, *rows[2:], [], []]
        if self.title:
            rows = [[self.title] + [""] * (width - 1) * self.padded_title, *rows]
        (self._write_workbook if self.delimiter == "xlsx" else self._write_text)(path, rows)
        return path

    def _write_workbook(self, path, rows):
        book = openpyxl.Workbook()
        for i, row in enumerate(rows, 1):
            for j, value in enumerate(row, 1):
                cell = book.active.cell(i, j, value)
                cell.data_type = "s" if isinstance(value, str) else "n"
        book.save(path)

    def _write_text(self, path, rows):
        text = io.StringIO()
        if self.title and not self.padded_title:  # Typed by hand, so not quoted.
            text.write(rows.pop(0)[0] + self.newline)
        quoting = csv.QUOTE_ALL if self.quote_all else csv.QUOTE_MINIMAL
        writer = csv.writer(text, delimiter=self.delimiter, lineterminator=self.newline, quoting=quoting)
        writer.writerows(rows)
        path.write_bytes(text.getvalue().encode(self.encoding))


forms = st.builds(
    Form,
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    delimiter=st.sampled_from([",", ";", "\t", " ", "xlsx"]),
    decimal=st.sampled_from(".,"),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.none() | st.sampled_from(TITLES),
    minus=st.sampled_from("-−"),
)
seeds = st.integers(0, 2**32)


def check_class(path, form, seed):
    random = np.random.default_rng(seed)
    shape = (random.integers(3, 8), random.integers(3, 9))
    kind = random.choice(["signs", "bits", "reals"])
    truth = random.integers(-100, 101, shape) / 100 if kind == "reals" else random.choice([-1.0, 1.0], shape)
    truth[0, 0] = -1
    rows = ((truth + 1) / 2 if kind == "bits" else truth).tolist()
    header = [f"p{i}" for i in range(shape[1])] if random.random() < 0.5 else None
    names = random.permutation(NAMES)[: shape[0]].tolist() if random.random() < 0.5 else None
    if names:
        header, rows = header and ["model", *header], [[name, *row] for name, row in zip(names, rows, strict=True)]
    read = read_class(form.write(path, header, rows))
    np.testing.assert_array_equal(read.values, truth)
    assert read.names == names


def check_sequence(path, form, seed):
    random = np.random.default_rng(seed)
    rounds, hint_count = random.integers(1, 9), random.integers(0, 4)
    points = random.integers(0, 5000, (rounds, 1 + hint_count))
    labels = random.choice([-1, 1, -0.5, -0.125], rounds)
    columns = {"x": points[:, 0], "y": labels} | {f"hint_{k}": points[:, k] for k in range(1, hint_count + 1)}
    header = random.permutation(list(columns)).tolist()
    read = read_sequence(form.write(path, header, np.column_stack([columns[name] for name in header]).tolist()))
    np.testing.assert_array_equal(read.x, points[:, 0], strict=True)
    np.testing.assert_array_equal(read.y, labels, strict=True)
    assert (read.hints.tolist() if hint_count else read.hints) == (points[:, 1:].tolist() if hint_count else None)


def check_measure(path, form, seed):
    random = np.random.default_rng(seed)
    weights = random.integers(1, 100, random.integers(4, 9)) / 100
    order = random.permutation(len(weights))
    header, rows = [
        (["weight"], weights[:, None].tolist()),
        (["x", "weight"], [[int(x), weights[x]] for x in order]),
        (None, [weights.tolist()]),
    ][random.integers(3)]
    np.testing.assert_array_equal(read_measure(form.write(path, header, rows)).weights, weights)


def check_dataset(path, form, seed):
    random = np.random.default_rng(seed)
    features = random.integers(-(10**6), 10**6, (random.integers(3, 9), random.integers(1, 5))) / 100
    labels = np.append([-1, 1], random.choice([-1, 1], len(features) - 2))
    no, yes = [("no", "yes"), (0, 1), (-1, 1), ("bénin", "malin"), ("not spam", "spam")][random.integers(5)]
    cells = [yes if label > 0 else no for label in labels]
    cells = [cell.title() if isinstance(cell, str) and random.random() < 0.3 else cell for cell in cells]
    names, place = [f"größe {i}" for i in range(features.shape[1])], random.integers(features.shape[1] + 1)
    rows = [[*row[:place], cell, *row[place:]] for row, cell in zip(features.tolist(), cells, strict=True)]
    read = read_dataset(form.write(path, [*names[:place], "spam", *names[place:]], rows), "Spam")
    np.testing.assert_array_equal(read.features, features)
    np.testing.assert_array_equal(read.labels, labels)
    assert [name.casefold() for name in read.feature_names] == [name.casefold() for name in names]


@pytest.mark.parametrize("examples", [50, pytest.param(1500, marks=pytest.mark.slow)])
@pytest.mark.parametrize("check", [check_class, check_sequence, check_measure, check_dataset])
def test_every_form_reads_as_the_clean_table(check, examples, tmp_path):
    @settings(max_examples=examples, **SETTINGS)
    @given(forms, seeds)
    def run(form, seed):
        try:
            check(tmp_path / "table", form, seed)
        except SimtorchError as error:
            # Split at its spaces, a title with a number in it may look just like a row with a typing error.
            if not (form.delimiter == " " and form.title and "row 1," in str(error) and "header=true" in str(error)):
                raise

    run()


@pytest.mark.parametrize("examples", [60, pytest.param(2500, marks=pytest.mark.slow)])
def test_any_text_is_read_or_refused_with_a_message(examples, tmp_path):
    pieces = [*',,;\t  \n\n\n\r"#', "0", "1", "-1", "2", "0,5", "1.234", "x", "y", "a", "nan", "inf", "é", "sep=;"]
    path = tmp_path / "table"

    @settings(max_examples=examples, **SETTINGS)
    @given(st.lists(st.sampled_from(pieces), max_size=30).map(lambda parts: "".join(parts).encode()) | st.binary())
    def run(data):
        path.write_bytes(data)
        for read in (read_class, read_sequence, read_measure, lambda path: read_dataset(path, -1)):
            try:
                arrays = [value for value in vars(read(path)).values() if isinstance(value, np.ndarray)]
            except SimtorchError as error:
                assert str(error).startswith(str(path))
            else:
                assert all(array.size and np.isfinite(array).all() for array in arrays)

    run()
