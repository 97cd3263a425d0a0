"""Predictions meet the outcomes of their own rounds, whatever order the files are in."""

import pytest

from simtorch import files
from simtorch.errors import SimtorchError
from simtorch.readers.classes import open_class

DATED = "date,y\n2031-01-01,10\n2031-01-02,30\n2031-01-03,20\n"


@pytest.fixture
def read(file):
    def read(outcomes, predictions, label=None, **settings):
        data = files.dataset(file(outcomes, "y.csv"), label, features=False)
        return open_class(file(predictions), None, None, **settings).read(data.outcomes)

    return read


@pytest.mark.parametrize(
    ("outcomes", "predictions"),
    [
        (DATED, "right,b,c,d,day\n20,10,10,10,2031-01-03\n10,10,10,10,2031-01-01\n30,10,10,10,2031-01-02"),
        (DATED, "date,right\n3 Jan 2031,20\n1 Jan 2031,10\n2 Jan 2031,30"),
        (DATED, "model,2031-01-03,2031-01-01,2031-01-02\nright,20,10,30\nb,10,10,10"),
        (
            "y,date\n10,2031-01-01\n30,2031-01-02\n20,2031-01-03",
            "day,right\n2031-01-03,20\n2031-01-01,10\n2031-01-02,30",
        ),
        ("CaseId,y\n7,10\n8,30\n5,\n9,20", "CaseId,right\n9,20\n7,10\n8,30"),
        ("id,y\n7,10\n8,30\n9,20", "id,right\n3,10\n1,30\n2,20"),
        (",y\n7,10\n3,30\n9,20", ",right\n0,10\n1,30\n2,20"),
        (DATED, "ts,right\n1900000000,10\n1900003600,30\n1900007200,20"),
        (DATED, "step,a,b,c\n1,10,30,20\n2,10,10,10"),
    ],
)
def test_the_right_model_is_right(outcomes, predictions, read):
    found = read(outcomes, predictions)
    assert found.values[0].tolist() == [-1, 1, 0]
    assert found.names is None or found.names[0] == "right"


def test_ids_and_dates_pair_a_panel_together(read):
    outcomes = "shop_id,date,y\na,2031-01-01,10\na,2031-01-02,30\nb,2031-01-01,20\nb,2031-01-02,15"
    predictions = "date,shop_id,dt\n2031-01-01,a,10\n2031-01-01,b,20\n2031-01-02,a,30\n2031-01-02,b,15"
    found = read(outcomes, predictions, "y")
    assert (found.names, found.values.tolist()) == (["dt"], [[-1, 1, 0, -0.5]])


def test_an_index_in_another_order_stops_the_run(read):
    outcomes, predictions = ",y\n2,10\n0,30\n1,20", ",a,b\n0,10,10\n1,30,10\n2,20,10"
    with pytest.raises(SimtorchError, match=r"the index is in another order.*pair_by=\[1\].*pair_by=\[\]"):
        read(outcomes, predictions)
    assert read(outcomes, predictions, ignore=[1]).values[0].tolist() == [-1, 1, 0]
    assert read(outcomes, predictions, pair_by=[1]).values[0].tolist() == [0, -1, 1]


def test_a_header_of_other_dates_is_played_as_it_stands(read):
    found = read(DATED, "model,2030-12-31,2031-01-01,2031-01-02\na,10,30,20")
    assert found.values.tolist() == [[-1, 1, 0]]
    assert any("the dates differ" in note for note in found.notes)


def test_a_stray_column_and_a_gap_are_pointed_out(read):
    assert any("Row 3 of 'size' has 5010" in note for note in read(DATED, "a,size\n10,90\n30,5010\n20,70").notes)
    with pytest.raises(SimtorchError, match=r"row 2, column 2 \('lag'\): an empty cell is no prediction"):
        read(DATED, "a,lag\n10,\n30,10\n20,30")


def test_dates_in_the_last_column_show_the_way_without_outcomes(file):
    assert files.table(file("a,b,when\n1,0,2031-01-01\n0,0,2031-01-02\n1,1,2031-01-03")).names == ("a", "b")
