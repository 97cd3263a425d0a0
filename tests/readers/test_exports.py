"""What spreadsheets and other programs add to a table: formulas, footers, and dialects of their formats."""

import io
import zipfile

import openpyxl
import pytest

from simtorch.errors import SimtorchError
from simtorch.readers import read_class, read_dataset


def workbook(rows, *replacements):
    book, saved, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited, "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            for before, after in replacements:
                xml = xml.replace(before, after)
            new.writestr(name, xml)
    return edited.getvalue()


ROWS = [["a", "b", "y"], [1, 5, 0], [2, "=A3*3", 1], [3, 9, 1]]


@pytest.mark.parametrize("value", [b"<v></v>", b"", b"<v>0</v>"], ids=["empty", "absent", "XlsxWriter's zero"])
def test_a_formula_with_no_saved_value_is_named(value, file):
    path = file(workbook(ROWS, (b"<v></v>", value)))
    for read in (lambda: read_dataset(path, "y"), lambda: read_class(path)):
        with pytest.raises(SimtorchError, match=r"row 3, column 2 \('b'\): .*formula with no saved value"):
            read()
    read = read_dataset(path, "y", ignore="b")
    assert read.features.tolist() == [[1], [2], [3]] and "Formulas with no saved value" in " ".join(read.notes)


def test_a_formula_gives_its_saved_value(file):
    assert read_dataset(file(workbook(ROWS, (b"<v></v>", b"<v>6</v>"))), "y").features[:, 1].tolist() == [5, 6, 9]


def test_strict_open_xml(file):
    old, new = b"schemas.openxmlformats.org/%s/2006/", b"purl.oclc.org/ooxml/%s/"
    strict = [(old % part, new % part) for part in (b"spreadsheetml", b"officeDocument")]
    path = file(workbook([["m", 1, -1]], *strict, (b"<workbook ", b'<workbook conformance="strict" ')))
    assert read_class(path).values.tolist() == [[1, -1]]


def test_a_short_footer_is_left_out(file):
    read = read_dataset(file("a,b,y\n1,5,0\n2,6,1\n,Most: 6\nSource: invented\n"), "y")
    assert read.features.tolist() == [[1, 5], [2, 6]] and "footer from row 4" in " ".join(read.notes)
    with pytest.raises(SimtorchError, match="the row has 2 cells"):
        read_dataset(file("a,b,y\n1,5,0\n2,6,1\n3,7"), "y")


ARFF = "@relation '{}'\n@attribute p {{0,1}}\n@attribute q {{0,1}}\n@attribute f numeric\n@data\n0,1,2.5,\n1,0,4,\n"


def test_arff_rows_may_end_with_a_comma(file):
    assert read_dataset(file(ARFF.format("plain -c 2")), None).labels.tolist() == [-1, 1]


def test_arff_with_several_labels_asks_for_one(file):
    path = file(ARFF.format("tags: -C 2"))
    with pytest.raises(SimtorchError, match="label=p or label=q"):
        read_dataset(path, None)
    read = read_dataset(path, "q")
    assert read.labels.tolist() == [1, -1] and "ignore=[p]" in " ".join(read.notes)
