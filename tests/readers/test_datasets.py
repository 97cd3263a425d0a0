"""The rules for a data set's labels, text columns, missing cells and repeated rows."""

import numpy as np
import pytest
from sklearn.datasets import load_wine

from simtorch.errors import SimtorchError
from simtorch.readers import ReadOptions, read_dataset

DATA = ReadOptions(key="data")


def labelled(*labels):
    return "f,label\n" + "".join(f"{10 * i},{label}\n" for i, label in enumerate(labels))


@pytest.mark.parametrize(
    ("low", "high"),
    [("No", "Yes"), ("0", "1"), ("2", "10"), ("False", "True"), ("B", "M"), ("-", "+"), ("unsafe", "safe")],
)
def test_two_labels_whatever_comes_first(low, high, file):
    for labels, expected in (((low, high), [-1, 1]), ((high, low), [1, -1])):
        read = read_dataset(file(labelled(*labels)), "label")
        assert (read.labels.tolist(), read.binary) == (expected, True)
        assert read.label_mapping == f"The label '{high}' became +1, and '{low}' became -1."


def test_numbers_are_rescaled(file):
    read = read_dataset(file(labelled(10, 30, 15)), "label")
    assert (read.labels.tolist(), read.binary) == ([-1, 1, -0.5], False)
    assert "10 became -1, and 30 became +1" in read.label_mapping


def test_one_class_of_real_data_against_the_rest(tmp_path):
    wine = load_wine(as_frame=True)
    wine.frame.to_csv(tmp_path / "wine.csv", sep=";", decimal=",")
    read = read_dataset(tmp_path / "wine.csv", "target", positive=1)
    np.testing.assert_array_equal(read.features, wine.data)
    np.testing.assert_array_equal(read.labels, np.where(wine.target == 1, 1, -1))
    assert read.feature_names == wine.feature_names


def test_text_columns(file):
    path = file("who,colour,zip,y\nann,Red,10,a\nbob,blue,A1,b\ncy, red ,10,a\ndi,,20,b\n")
    read = read_dataset(path, "y", text="zip")
    assert read.feature_names == ["colour = blue", "colour = Red", "zip = 10", "zip = 20", "zip = A1"]
    assert read.features.tolist() == [[0, 1, 1, 0, 0], [1, 0, 0, 0, 1], [0, 1, 1, 0, 0], [0, 0, 0, 1, 0]]
    assert "Left out the text column 'who'" in " ".join(read.notes)
    assert "Kept 1 row whose features repeat" in " ".join(read.notes)
    assert read_dataset(path, "y", ignore=[3]).feature_names == ["colour = blue", "colour = Red"]


def test_missing_cells(file):
    path = file("a,b,y\n1,5,0\nNA,6,1\n2,7,1\n100,8,\n9,9,0\n")
    filled = read_dataset(path, "y")
    assert (filled.features[:, 0].tolist(), filled.rows.tolist()) == ([1, 2, 2, 9], [2, 3, 4, 6])
    assert read_dataset(path, "y", missing="drop").features.tolist() == [[1, 5], [2, 7], [9, 9]]
    with pytest.raises(SimtorchError, match=r"row 3, column 1 \('a'\): the value is missing"):
        read_dataset(path, "y", missing="refuse")


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        (["1,234", "0,5"], None, [1.234, 0.5]),
        (["1,234", "0.5"], None, [1234, 0.5]),
        (["1.234", "1.000,5"], None, [1234, 1000.5]),
        (["1,234", "7"], "comma", [1.234, 7]),
        (["1,234", "7"], "point", [1234, 7]),
        (["1\u00a0234,5 €", "-$3"], None, [1234.5, -3]),
    ],
)
def test_thousands_follow_the_other_numbers(cells, decimal, expected, file):
    path = file(f"f;y\n{cells[0]};0\n{cells[1]};1\n")
    assert read_dataset(path, "y", ReadOptions(decimal=decimal)).features[:, 0].tolist() == expected


def test_label_by_position(file, tmp_path):
    np.save(tmp_path / "data.npy", np.array([[5, 0.5, 0], [3, 1.5, 1]]))
    for path in (tmp_path / "data.npy", file("5,0.5,no\n3,1.5,yes")):
        for label in (3, -1):
            read = read_dataset(path, label)
            assert (read.features.tolist(), read.labels.tolist()) == ([[5, 0.5], [3, 1.5]], [-1, 1])


@pytest.mark.parametrize(
    ("text", "label", "pattern"),
    [
        ("f;y\n7;0\n1,234;1", "y", r"row 3, column 1 \('f'\).*1234 with data.decimal=point.*data.decimal=comma"),
        ("f;y\n7;0\n1.234;1", "y", r"row 3, column 1 \('f'\).*data.decimal=comma"),
        ("f\ty\n7\t0\n1.234\t1", "y", r"row 3, column 1 \('f'\).*data.decimal=comma"),
        ("f,y\n7,0\n1O,1\n8,1", "y", r"row 3, column 1 \('f'\): '1O'.*data.text=\[1\].*data.ignore=\[1\]"),
        ("f,y\n7,0\ninf,1\n8,1", "y", r"row 3, column 1 \('f'\): 'inf'"),
        ("f,g,y\n7,1,0\n1,1\n8,1,1", "y", r"row 3, column 3: the row has 2 cells"),
        ("f,y\n7,0\n1,5,1\n8,1", "y", r"row 3, column 3: the row has 3 cells"),
        ("0,5,1\n1,7,0\n2,6,1", -1, r"row 1, column 1: .*data.index=true"),
        (labelled("yes", "no", "yes", "yse", "no"), "label", r"row 5, column 2 \('label'\).*'yse'.*data.positive"),
        (labelled("yes", "YES"), "label", "every label is 'yes'"),
        (labelled(0, 1), "lable", r"Did you mean label\? Set data.label to one of 'f', 'label'"),
        (labelled(0, 1), None, "not set. Set data.label"),
        ("y,y\n5,1\n6,0", "y", "both named 'y'"),
        ("y\n1\n0", "y", "no feature is left"),
    ],
)
def test_messages(text, label, pattern, file):
    with pytest.raises(SimtorchError, match=pattern):
        read_dataset(file(text), label, DATA)
