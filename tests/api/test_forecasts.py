"""A learner's forecasts and weights, in the outcomes' own units."""

import numpy as np
import pytest

from simtorch import adversaries, files, hypotheses, learners, simulate
from simtorch.errors import SimtorchError

NEWEST_FIRST = "day,a,b,y\n2032-05-15,35,20,30\n2032-05-14,50,10,20\n2032-05-13,0,40,10\n"


def play(folder, text, learner, order="file", **keywords):
    (path := folder / "table.csv").write_text(text)
    data = files.dataset(path, "y", features=False)
    parts = (files.table(path, outcomes=data), learner, files.rows(data, order))
    return simulate(*parts, trials=1, backend="torch", **keywords)


def test_hedges_forecast_is_the_weighted_mean_of_the_models(tmp_path):
    result = play(tmp_path, NEWEST_FIRST, learners.Hedge(rate=2, average=True), "date", loss="absolute")
    columns, models, outcomes = result.forecasts(), np.array([[0, 40], [50, 10], [35, 20]]), np.array([10, 20, 30])
    losses = np.abs(models - outcomes[:, None]) / 50  # The table runs from 0 to 50.
    weights = np.exp(-2 * (losses.cumsum(axis=0) - losses))
    weights /= weights.sum(axis=1, keepdims=True)
    assert list(columns) == ["round", "day", "outcome", "forecast", "weight of a", "weight of b"]
    assert columns["day"].tolist() == ["2032-05-13", "2032-05-14", "2032-05-15"]
    assert columns["outcome"].tolist() == outcomes.tolist()
    np.testing.assert_allclose(columns["weight of a"], weights[:, 0])
    np.testing.assert_allclose(columns["forecast"], (weights * models).sum(axis=1))


def test_a_leader_names_its_model_and_classes_run_from_0_to_1(tmp_path):
    columns = play(tmp_path, "a,b,y\nno,yes,yes\nyes,no,no\nno,yes,no\n", learners.FTL()).forecasts()
    found = [columns[name].tolist() for name in ("outcome", "forecast", "followed")]
    assert found == [[1, 0, 0], [0, 0, 1], ["a", "b", "b"]]


def test_other_games_have_no_units():
    result = simulate(hypotheses.Table([[1, -1]]), learners.FTL(), adversaries.Rows([1, 1]), trials=1, backend="torch")
    with pytest.raises(SimtorchError, match=r"files\.rows"):
        result.forecasts()
