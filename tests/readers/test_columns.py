"""Rows and columns that are no data: totals, units, row numbers and codes. And dates, which are."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simtorch.errors import SimtorchError
from simtorch.readers import ReadOptions, read_class, read_dataset

SHOPS = "shop,units,profit\na,4,10\nb,7,14\nc,2,12\n"


def with_column(name, cells):
    return f"{name},f,y\n" + "".join(f'"{cell}",{7 * i % 5}.5,{i % 2}\n' for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    "text",
    [
        SHOPS + "Total,13,36",
        SHOPS + "SUM:,13,36\nAverage,4.33,12",
        SHOPS + ",13,36",
        SHOPS.replace("a,4", "Grand total,13,36\na,4"),
        SHOPS.replace("c,2", "North Total,11,24\nc,2") + "South Total,2,12\nGrand Total,13,36",
        SHOPS.replace("\na,", "\n,-,$\na,"),
        SHOPS.replace("\na,", "\n,pcs,EUR\na,"),
        SHOPS.replace("\na,", "\n-,[1],(k$)\na,"),
        SHOPS.replace("\na,", "\n,crates,guilders\na,"),
    ],
)
def test_totals_and_units_are_no_rounds(text, file):
    read = read_dataset(file(text), "profit")
    assert (read.features.tolist(), read.labels.tolist()) == ([[4], [7], [2]], [-1, 1, 0])
    assert read.corrections and any(note.startswith(("Left out row", "Skipped row")) for note in read.notes)


def test_units_under_a_header_that_no_setting_names(file):
    assert read_dataset(file("mass,speed,y\nkg,m/s,%\n5,2,1\n3,4,0\n"), -1).feature_names == ["mass", "speed"]
    assert read_dataset(file("in,in,out\na,b,y\n5,2,1\n3,4,0\n"), "y").feature_names == ["a", "b"]


@pytest.mark.parametrize("last", ["Total,5,11", "average,13,11", ",13,11", "d,13,36"])
def test_other_last_rows_stay(last, file):
    read = read_dataset(file(SHOPS + last), "profit")
    assert (len(read.labels), read.corrections) == (4, [])


@pytest.mark.parametrize(
    ("name", "cells", "kept"),
    [
        ("PassengerId", [1, 2, 3, 4], False),
        ("patient_id", [842302, 17, 9001, 55], False),
        ("No.", [3, 1, 2, 4], False),
        ("ticket", [30117, "QX 4410", 22871, 5], False),
        ("slip", [30117, "QX 4410", 22871, "B/2 771"], False),
        ("dose", [1, 2, 3, 4], True),
        ("lipid", [10, 25, 31, 47], True),
        ("store_id", [1, 2, 1, 2], True),
    ],
)
def test_numbers_that_name_rows(name, cells, kept, file):
    read = read_dataset(file(with_column(name, cells)), "y")
    assert read.feature_names == [name] * kept + ["f"]
    assert kept or f"Left out '{name}'" in " ".join(read.notes)
    assert not (kept and read.corrections)


def test_levels_that_are_partly_numbers(file):
    read = read_dataset(file(with_column("doors", [2, 4, "5more"] * 3)), "y")
    assert read.feature_names == ["doors = 2", "doors = 4", "doors = 5more", "f"]


def test_years_as_a_header(file):
    read = read_dataset(file("land,2001,2002,2003\nA,5,7,1\nB,6,2,3\nC,1,1,2\n"), 2003)
    assert (read.feature_names, read.labels.tolist()) == (["2001", "2002"], [-1, 1, 0])


def test_index_false_keeps_an_id(file):
    read = read_dataset(file(with_column("id", [1, 2, 3])), "y", ReadOptions(index=False))
    assert (read.feature_names, read.corrections) == (["id", "f"], [])


FORMS = ["%Y-%m-%d", "%Y/%m/%d %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y", "%m/%d/%Y %I:%M %p", "%d/%m/%y", "%d-%b-%Y"]


@pytest.mark.parametrize("examples", [30, pytest.param(600, marks=pytest.mark.slow)])
def test_dates_as_strftime_writes_them(examples, file):
    moments = st.lists(st.datetimes(datetime(1970, 1, 1), datetime(2060, 1, 1)), min_size=1, max_size=5)

    @settings(max_examples=examples, derandomize=True, database=None, deadline=None)
    @given(moments, st.sampled_from([*FORMS, "%a, %B %d, %Y"]))
    def run(moments, form):
        cells = [moment.strftime(form) for moment in [*moments, datetime(2031, 1, 25)]]
        days = [(datetime.strptime(cell, form) - datetime(1970, 1, 1)) / timedelta(days=1) for cell in cells]
        np.testing.assert_allclose(read_dataset(file(with_column("when", cells)), "y").features[:, 0], days, rtol=1e-14)

    run()


def test_day_and_month(file):
    path = file(with_column("when", ["01/02/1970", "02/01/1970", "03/03/1970"]))
    with pytest.raises(SimtorchError, match=r"row 2, column 1 \('when'\).*dates=dmy or dates=mdy"):
        read_dataset(path, "y")
    assert read_dataset(path, "y", dates="dmy").features[:, 0].tolist() == [31, 1, 61]
    assert read_dataset(path, "y", dates="mdy").features[:, 0].tolist() == [1, 31, 61]
    assert read_dataset(path, "y", features=False).corrections == []
    for damaged in ("13/13/1970", "01/13/1970", "soon"):
        with pytest.raises(SimtorchError, match=f"row 4.*'{damaged}' is not a date"):
            read_dataset(file(with_column("when", ["13/01/1970", "14/01/1970", damaged])), "y")


def test_time_zones(file):
    read = read_dataset(file(with_column("when", ["1970-01-02T06:00+06:00", "1970-01-01 06:00-0600"])), "y")
    assert read.features[:, 0].tolist() == [1, 0.5]


def test_first_row_of_words(file):
    rows = "red,big,keep\nblue,big,toss\nred,tiny,toss\nblue,tiny,keep\n"
    assert len(read_dataset(file(rows), -1).labels) == 4
    for header in ("colour,size,fate\n", "colour,size,keep\n"):
        read = read_dataset(file(header + rows), -1)
        assert (len(read.labels), read.corrections) == (4, [])
    with pytest.raises(SimtorchError, match="header=true or header=false"):
        read_dataset(file("size,keep\nbig,keep\nbig,toss\ntiny,keep\n"), -1)


def test_spaces_and_a_tab(file):
    read = read_dataset(file('1.5   4   12.\t"a b"\n2.5   8   31.\t"c d"\n3.5   4   9.8\t"e f"\n'), 1)
    assert read.features.tolist() == [[4, 12], [8, 31], [4, 9.8]]
    assert read_dataset(file("f\ty\n1 234 567\t0\n2 000 000\t1\n"), "y").features.tolist() == [[1234567], [2000000]]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["模型甲", "模型乙"]),
        ("gbk", ["北京", "上海"]),
        ("gbk", ["森林", "回归", "网络"]),
        ("cp949", ["모델", "나무"]),
        ("cp949", ["서울", "부산"]),
    ],
)
def test_short_chinese_and_korean_names(encoding, names, file):
    assert read_class(file("".join(f"{name},1,-1\n" for name in names).encode(encoding))).names == names
