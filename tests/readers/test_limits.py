"""Files that are too large, damaged or able to run code, and the cost of large ones."""

import io
import os
import pickle
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pytest

from simtorch.errors import SimtorchError
from simtorch.pulse import listening
from simtorch.readers import delimited, digest, grid, read_class, read_dataset


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def assert_refused_unloaded(path, words):
    def read():
        with pytest.raises(SimtorchError, match=words):
            read_class(path)

    assert peak_bytes(read) < 2**21


def workbook(edit=lambda sheet: sheet):
    """Return a workbook of the row 1, -1, with its sheet's XML edited."""
    book, saved, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append([1, -1])
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if name.endswith("sheet1.xml") else old.read(name))
    return edited.getvalue()


def test_large_file(file):
    path = file("1,1\n")
    os.truncate(path, grid.MAX_BYTES + 1)
    assert_refused_unloaded(path, "past the limit of 1,073,741,824")


def test_workbook_that_unpacks_past_the_limit(file, monkeypatch):
    path = file(workbook(lambda sheet: sheet + b" " * 2**23))
    monkeypatch.setattr(grid, "MAX_BYTES", 2**22)
    assert_refused_unloaded(path, "unpacked, the workbook has")


def test_workbook_with_entities(file):
    path = file(workbook(lambda sheet: b'<!DOCTYPE x [<!ENTITY one "1">]>' + sheet.replace(b"<v>1<", b"<v>&one;<")))
    with pytest.raises(SimtorchError, match="damaged"):
        read_class(path)


def test_workbook_that_declares_a_wrong_size(file):
    assert read_class(file(workbook(lambda sheet: sheet.replace(b"A1:B1", b"A1:A1")))).values.tolist() == [[1, -1]]


@pytest.mark.parametrize(
    ("shape", "words"),
    [((10**6, 10**6), "limit of 67,108,864 cells"), ((4000, 4000), "cut short"), ((2, 2, 2), "axes")],
)
def test_npy_header_is_checked_first(shape, words, file):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": shape})
    assert_refused_unloaded(file(header.getvalue() + bytes(64)), words)


def test_one_long_row_cannot_pad_the_rest(file):
    assert_refused_unloaded(file("1," * 20_000 + "1\n" + "1,1\n" * 20_000), "limit of 67,108,864 cells")


def test_pickles_are_never_loaded(file, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    np.save(tmp_path / "objects.npy", np.array([Trap()]))
    for path in (tmp_path / "objects.npy", file(pickle.dumps(Trap()), "pickle.npy")):
        with pytest.raises(SimtorchError, match="could run code"):
            read_class(path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"PK\x03\x04...", "damaged"), (b"\x93NUMPY\x01\x00\x04\x00{'a(", "damaged"), (bytes(range(128)), "not text")],
)
def test_damaged_files(content, words, file):
    with pytest.raises(SimtorchError, match=words):
        read_class(file(content))


@pytest.mark.parametrize("read", [read_class, digest])
def test_paths_that_are_no_file(read, tmp_path):
    for path, words in ((tmp_path / "absent.csv", "no such file"), (tmp_path, "a folder"), (None, "path must name")):
        with pytest.raises(SimtorchError, match=words):
            read(path)


def test_digest_is_sha256(file):
    assert digest(file("abc")) == "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # FIPS 180


@pytest.mark.slow
def test_memory_grows_linearly_to_100_000_rows(tmp_path):
    table = np.random.default_rng(0).normal(size=(100_000, 51))
    peaks = []
    for rows in (10_000, 100_000):
        np.savetxt(tmp_path / "data.csv", table[:rows], delimiter=",")
        peaks.append(peak_bytes(lambda: read_dataset(tmp_path / "data.csv", -1)))
    np.testing.assert_array_equal(read_dataset(tmp_path / "data.csv", -1).features, table[:, :50])
    assert peaks[1] < min(12 * peaks[0], 2**30)


@pytest.mark.parametrize(
    ("cell", "words"), [("1,", "2,097,152 columns"), ("1 ", "columns"), ("1\n", "16,777,216 rows")]
)
def test_a_very_wide_or_long_table_is_refused_before_it_is_split(cell, words, file, monkeypatch):
    monkeypatch.setattr(delimited, "gather", None)
    with pytest.raises(SimtorchError, match=f"limit of .*{words}"):
        read_class(file(cell * (17_000_000 if "rows" in words else 4_000_000)))


def test_a_long_read_gives_pulses(file):
    heard = []
    with listening(heard.append):
        read_class(file("1,-1,1,1\n" * 20_000))
    assert {pulse.what for pulse in heard} == {"reading a table's rows", "reading a table's numbers"}
