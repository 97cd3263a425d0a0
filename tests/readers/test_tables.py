"""Classes, sequences and measures: what other programs write, and what is ambiguous or wrong."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from simtorch.errors import SimtorchError
from simtorch.readers import ReadOptions, read_class, read_measure, read_sequence

VALUES = np.array([[1, -1, 0.5, 1], [-1, -0.25, 1, 1], [0, 1, -1, 0.125]])
NAMES = ["tree", "forest", "net"]
WRITERS = {
    "to_csv": lambda frame, path: frame.to_csv(path),
    "no index": lambda frame, path: frame.to_csv(path, index=False),
    "no header": lambda frame, path: frame.to_csv(path, header=False),
    "named index": lambda frame, path: frame.to_csv(path, index_label="which"),
    "R": lambda frame, path: frame.add_prefix("V").to_csv(path, sep=" ", index_label=False, quoting=2),
    "German": lambda frame, path: frame.to_csv(path, sep=";", decimal=",", float_format="%.3f"),
    "spaces": lambda frame, path: frame.to_csv(path, sep=" "),
    "to_string": lambda frame, path: path.write_text(frame.to_string()),
    "saved twice": lambda frame, path: (frame.to_csv(path), pd.read_csv(path).to_csv(path)),
    "to_excel": lambda frame, path: frame.to_excel(path, startrow=2, startcol=1),
}


@pytest.mark.parametrize("names", [None, NAMES])
@pytest.mark.parametrize("writer", WRITERS)
def test_class_from_pandas(writer, names, tmp_path):
    WRITERS[writer](pd.DataFrame(VALUES, index=names), tmp_path / "class.xlsx")
    read = read_class(tmp_path / "class.xlsx")  # The content decides the format, whatever the file's name.
    np.testing.assert_array_equal(read.values, VALUES)
    assert read.names == (None if writer == "no index" else names)


@pytest.mark.parametrize("keywords", [{}, {"header": "a b c d"}, {"header": "3 models\nmade by me", "delimiter": ", "}])
def test_class_from_savetxt(keywords, tmp_path):
    np.savetxt(tmp_path / "class.txt", VALUES, **keywords)
    np.testing.assert_array_equal(read_class(tmp_path / "class.txt").values, VALUES)


@pytest.mark.parametrize("dtype", ["?", "u1", ">i4", "f2", "U3"])
def test_class_from_npy(dtype, tmp_path):
    np.save(tmp_path / "class.npy", np.asfortranarray(np.array([[1, 1, 0], [0, 1, 1]]).astype(dtype)))
    np.testing.assert_array_equal(
        read_class(tmp_path / "class.npy").values, np.array([[1.0, 1, -1], [-1, 1, 1]]), strict=True
    )


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("True,False,True\nTRUE,true,false", {}, [[1, -1, 1], [1, 1, -1]]),
        ("1,0,1\n1,1,0", {"zero_one": False}, [[1, 0, 1], [1, 1, 0]]),
        ("0.25,1\n0.5,0", {}, [[0.25, 1], [0.5, 0]]),
        ("0.25,1\n0.5,0", {"zero_one": True}, [[-0.5, 1], [0, -1]]),
        ("sep=;\n1;-1;\n-1;1;\n", {}, [[1, -1], [-1, 1]]),
        ("1.000;-1.000\n-1.000;1.000", {}, [[1, -1], [-1, 1]]),
        ("1,000;-1,000\n-1,000;1,000", {}, [[1, -1], [-1, 1]]),
        ("model, p, q\nsmall net, 1, -1\nbig net, -1, 1", {}, [[1, -1], [-1, 1]]),
        ("p,q,Model\n1,-1,tree\n-1,1,net", {}, [[1, -1], [-1, 1]]),
        ("1,\t-1\n-1,\t1", {}, [[1, -1], [-1, 1]]),
        ("0,1\n1,-1\n-1,1", {"header": True}, [[1, -1], [-1, 1]]),
        ("0,1\n1,-1\n-1,1", {"header": False}, [[0, 1], [1, -1], [-1, 1]]),
        ("0,-1,1\n1,1,1", {"index": True}, [[-1, 1], [1, 1]]),
        ("0,-1,1\n1,1,1", {"index": False}, [[0, -1, 1], [1, 1, 1]]),
        ("2024\n5,6\n1,-1", {"header": 2}, [[1, -1]]),
    ],
)
def test_class_settings_and_spellings(text, options, expected, file):
    assert read_class(file(text), ReadOptions(**options)).values.tolist() == expected


def test_decisions_are_noted(file):
    read = read_class(file("Models\nné,1,0,1\nné,1,1,0\n".encode("cp1252")), ReadOptions(key="hypotheses"))
    assert read.names == ["né (row 2)", "né (row 3)"]
    for words in ("cp1252", "hypotheses.encoding", "'Models'", "repeated names", "hypotheses.zero_one=false"):
        assert words in " ".join(read.notes)


@pytest.mark.parametrize(
    ("encoding", "names", "setting"),
    [("cp1251", ["случайный лес", "линейная модель", "дерево решений"], None), ("cp1250", ["łoś", "żubr"], "cp1250")],
)
def test_other_code_pages(encoding, names, setting, file):
    path = file("".join(f"{name};1;-1\n" for name in names).encode(encoding))
    assert read_class(path, ReadOptions(encoding=setting)).names == names


@pytest.mark.parametrize(
    ("read", "text", "place", "words"),
    [
        (read_class, "1,l,-1\n1,1,1\n-1,1,1", "row 1, column 2", "k.header=true or k.header=false"),
        (read_class, "0,1\n1,-1\n-1,1", "row 1, column 1", "k.header=true or k.header=false"),
        (read_class, "0,-1,1\n1,1,1", "row 1, column 1", "k.index=true or k.index=false"),
        (read_class, "1,1\n\nl,1\n-1,1", "row 3, column 1", "'l' is not a finite number"),
        (read_class, "a,b\n1,1\n1,nan", "row 3, column 2 ('b')", "'nan' is not"),
        (read_class, "nan,nan\n1,1\n1,1", "row 1, column 1", "'nan' is not"),
        (read_class, ",1,-1\n1,1,1\n-1,1,1", "row 1, column 1", "an empty cell"),
        (read_class, "1,1\n1,0_1", "row 2, column 2", "'0_1' is not"),
        (read_class, "1,1\n1,1.01", "row 2, column 2", "outside [-1, 1]"),
        (read_class, "10,20\n1,1", "row 1, column 1", "k.header=true"),
        (read_class, "1,1,1\n1,1\n1,1,1", "row 2, column 3", "2 cells, but row 1 has 3"),
        (read_class, "1,1\n1,1,1\n1,1", "row 2, column 3", "k.delimiter"),
        (read_class, 'a,1\n"b,1\nc,1\n', "row 2, column 1", "never closes"),
        (read_class, "éléphant,1\n".encode() + b"caf\xe9,1", "row 2", "not UTF-8, though others are"),
        (read_class, "a,1\n,1\nc,1\n", "row 2, column 1", "no name"),
        (read_sequence, "x,y\n1,1\n2.5,1", "row 3, column 1 ('x')", "whole numbers from 0"),
        (read_sequence, "x,y,hint_1\n1,1,-1", "row 2, column 3 ('hint_1')", "whole numbers from 0"),
        (read_sequence, "x;y\n1.024;1", "row 2, column 1 ('x')", "k.decimal=comma"),
        (read_sequence, "x,y\n1,2", "row 2, column 2 ('y')", "outside [-1, 1]"),
        (read_sequence, "x,y\n1,1\nx,y\n2,1", "row 3, column 1 ('x')", "'x' is not"),
        (read_sequence, "x,y,X\n1,1,1", "column 3", "a second column"),
        (read_sequence, "0,1,1\n1,0,-1\n2,1,1", "row 1, column 1", "k.index=true"),
        (read_measure, "0,5\n1,5", "row 1, column 1", "k.decimal=comma for one, or k.delimiter=comma"),
        (read_measure, "w\n1\n-1", "row 3, column 1 ('w')", "negative"),
        (read_measure, "x,w\n0,1\n0,2", "row 3, column 1 ('x')", "each point from 0 to 1"),
        (read_measure, "5,1,1\n5,1,1", "row 1, column 3", "one row of weights"),
    ],
)
def test_message_names_the_place_and_the_cause(read, text, place, words, file):
    path = file(text)
    with pytest.raises(SimtorchError) as caught:
        read(path, ReadOptions(key="k"))
    assert str(caught.value).startswith(f"{path}, {place}: ")
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (read_class, "\n \n", "empty"),
        (read_sequence, "x,y\n", "no rows"),
        (read_sequence, "x,label\n1,1", "no column is named y"),
        (read_sequence, "x,y,hint_2\n1,1,1", "no column is named hint_1"),
        (read_measure, "0\n0", "add up to 0"),
    ],
)
def test_faults_of_the_whole_file(read, text, words, file):
    with pytest.raises(SimtorchError, match=words):
        read(file(text))


def test_sequence_without_a_header(file, tmp_path):
    array = np.array([[4, 0, 4, 7], [2, 1, 9, 2]])
    np.save(tmp_path / "plain.npy", array)
    np.save(tmp_path / "records.npy", pd.DataFrame(array, columns=["X", "Y", "Hint 1", "hint2"]).to_records())
    pd.DataFrame(array).to_csv(tmp_path / "pandas.csv")
    for path in [file("4 0 4 7\n2 1 9 2"), tmp_path / "pandas.csv", *tmp_path.glob("*.npy")]:
        read = read_sequence(path)
        assert (read.x.tolist(), read.y.tolist(), read.hints.tolist()) == ([4, 2], [-1, 1], [[4, 7], [9, 2]])


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("0,25\n0,75", {}, [0.25, 0.75]),
        ("0,5\n1,5", {"decimal": "comma"}, [0.5, 1.5]),
        ("0,5\n1,5", {"delimiter": "comma"}, [5, 5]),
        ("1,2,3", {}, [1, 2, 3]),
        (",0\n0,3\n1,4", {}, [3, 4]),
        ("weight,x\n3,1\n4,0", {}, [4, 3]),
        ("x,remark,weight\n1,fine,3\n0,,4", {}, [4, 3]),
        ("cat,25%\ndog,75%", {}, [0.25, 0.75]),
    ],
)
def test_measure_shapes(text, options, expected, file):
    assert read_measure(file(text), ReadOptions(**options)).weights.tolist() == expected


def test_sheet_is_chosen_only_where_one_holds_data(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.create_sheet("First").append([1.234, "0,5", 3])
    book.save(path)
    assert read_measure(path).weights.tolist() == [1.234, 0.5, 3]
    book.create_sheet("Second").append([7, 8])
    book.save(path)
    with pytest.raises(SimtorchError, match=r"'First', 'Second'.*k\.sheet=NAME"):
        read_measure(path, ReadOptions(key="k"))
    for sheet in ("second", 3):
        assert read_measure(path, ReadOptions(sheet=sheet)).weights.tolist() == [7, 8]
    with pytest.raises(SimtorchError, match="no sheet 'Third'"):
        read_measure(path, ReadOptions(sheet="Third"))


def test_typed_thousands_among_a_workbooks_decimal_commas(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["1.500", "0,5", 3])
    book.save(path := tmp_path / "book.xlsx")
    with pytest.raises(SimtorchError, match="decimal=comma"):
        read_measure(path)
    assert read_measure(path, ReadOptions(decimal="comma")).weights.tolist() == [1500, 0.5, 3]


@pytest.mark.parametrize(
    "option",
    [("encoding", "zip"), ("delimiter", "colon"), ("decimal", 1), ("header", 0), ("index", "x"), ("sheet", 1.5)],
)
def test_bad_option_names_its_key(option):
    with pytest.raises(SimtorchError, match=rf"^data\.{option[0]} "):
        ReadOptions(**dict([option]), key="data")


def test_points_alone_are_no_measure(file):
    with pytest.raises(SimtorchError, match="no column gives their weights"):
        read_measure(file("x\n0\n1\n2\n"))
