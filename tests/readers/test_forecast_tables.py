"""Tables as forecasting libraries write them: which columns are models, and which rows are rounds."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from simtorch import adversaries, files, hypotheses, learners, simulate
from simtorch.errors import SimtorchError

DAYS = [f"2032-05-{day}" for day in range(13, 19)]
Y = np.array([52.0, 61, 47, 70, 58, 66])
WIDE = pd.DataFrame({"ds": DAYS, "good": Y + 0.5, "poor": Y - 4, "y": Y})
ERRORS = {"good": 0.5, "poor": 4}
LONG = WIDE.melt(["ds", "y"], var_name="model", value_name="forecast")


@pytest.fixture
def errors(file):
    """Return each model's mean absolute error, the number of rounds, and the notes."""

    def read(forecasts, outcomes=None, label="y", missing="median", **settings):
        path = file(forecasts if isinstance(forecasts, str) else forecasts.to_csv(index=False))
        own = path if outcomes is None else file(outcomes.to_csv(index=False), "outcomes.csv")
        data = files.dataset(own, label, features=False, missing=missing)
        read = files.table(path, outcomes=data, **settings)._origin.file
        labels = read.rounds.labels
        means = np.abs(labels.line.inverse(read.values) - labels.numbers).mean(axis=1)
        return dict(zip(read.names, means.round(9).tolist(), strict=True)), len(labels.numbers), " ".join(read.notes)

    return read


def offered(error):
    """Return the overrides that a message offers, as the command line would read them."""
    texts = [shlex.split(text)[0] for text in re.findall(r"[Aa]dd ('hypotheses\..*?'|hypotheses\.\w+=\w+)", str(error))]
    overrides = OverridesParser.create().parse_overrides(texts)
    return [{override.key_or_group.partition(".")[2]: override.value()} for override in overrides]


@pytest.mark.parametrize(
    "others",
    [
        {"unique_id": "A", "cutoff": DAYS[0], "good-lo-80": Y, "good-hi-97.5": Y + 9},
        {"fold": [1, 1, 1, 2, 2, 2], "h": 1, "Lead Time": [6, 12, 24] * 2, "store": 7},
        {"Lo 80": Y, "Hi.95": Y, "lwr": Y, "mean_ci_upper": Y, "mean_se": 1.5, "q0.1": Y, "good-q-90": Y},
        {".resid": 0.5, "abs_error": 0.5, "poor_residual": 4.0, "APE": 0.01},
        {"actual": Y, "y_observed": Y},
    ],
)
def test_what_is_no_model_is_left_out_and_named(others, errors):
    found, rounds, notes = errors(WIDE.assign(**others))
    assert (found, rounds) == (ERRORS, 6)
    assert all(repr(name) in notes for name in others) and "The models are the columns 'good', 'poor'." in notes


def test_prophets_components_are_no_models(errors):
    parts = {"trend": Y, "trend_lower": Y, "yhat_upper": Y, "weekly": 1.5, "multiplicative_terms": 0.0}
    assert errors(WIDE.rename(columns={"good": "yhat"}).assign(**parts))[0] == {"yhat": 0.5, "poor": 4}


@pytest.mark.parametrize(
    "name", ["trend", "last_week", "day_ahead", "N-HiTS", "MinTrace", "low_rank", "VAR", "quantile", "model", "q50"]
)
def test_models_keep_their_usual_names(name, errors):
    assert errors(WIDE.rename(columns={"poor": name}))[0] == {"good": 0.5, name: 4}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Temperatur (°C)", [3.5, 8, 1, 4, 4, 9]),
        ("Vorlauf", [1, 2, 3] * 2),
        ("Ist", Y),
        ("high", Y + 3),
        ("P90", Y + 3),
        ("y_0.95", Y + 3),
        ("error_correction", Y + 3),
        ("target", Y + 3),
    ],
)
def test_a_doubtful_column_stops_the_run_with_overrides_that_work(name, values, errors):
    table = WIDE.assign(**{name: values})
    with pytest.raises(SimtorchError, match=re.escape(repr(name))) as caught:
        errors(table)
    without, with_it = offered(caught.value)
    assert errors(table, **without)[0] == ERRORS
    assert list(errors(table, **with_it)[0]) == [*ERRORS, name]


def test_only_names_rows_too(errors):
    assert errors(WIDE.set_index("ds")[["good", "poor"]].T.to_csv(), WIDE[["ds", "y"]], only=["poor"])[0] == {"poor": 4}


def test_only_the_gaps_of_models_that_are_played_drop_rounds(errors):
    table = WIDE.assign(late=[np.nan] * 4 + [50.0, 60])
    table.loc[0, "poor"] = np.nan
    assert errors(table, ignore=["late"], missing="drop")[:2] == (ERRORS, 5)
    assert errors(table.drop(columns="y"), WIDE[["ds", "y"]], ignore=["late"], missing="drop")[:2] == (ERRORS, 5)
    with pytest.raises(SimtorchError, match=r"data\.missing=drop") as caught:
        errors(table)
    assert errors(table, **offered(caught.value)[0])[:2] == ({"good": 0.5}, 6)


def test_rows_before_the_first_forecast_are_no_rounds(errors):
    table = WIDE.assign(good=[np.nan, *Y[1:] + 0.5], poor=[np.nan, *Y[1:] - 4])
    assert errors(table)[:2] == errors(table.drop(columns="y"), WIDE[["ds", "y"]])[:2] == (ERRORS, 5)


def panel(key, first, second):
    doubled = WIDE.assign(good=2 * Y + 0.5, poor=2 * Y - 4, y=2 * Y)
    return pd.concat([WIDE.assign(**{key: first}), doubled.assign(**{key: second})], ignore_index=True)


@pytest.mark.parametrize(
    ("key", "own_name", "values"),
    [("town", "town", "AB"), ("Filiale", "Filiale", (11, 12)), ("town", "unique_id", "AB")],
)
def test_two_files_are_paired_by_every_key(key, own_name, values, errors):
    both = panel(key, *values)
    forecasts = both.drop(columns="y").iloc[[*range(6, 12), *range(6)]].rename(columns={key: own_name})
    found, rounds, notes = errors(forecasts, both[["ds", key, "y"]])
    assert (found, rounds) == (ERRORS, 12) and f"by 'ds', {own_name!r}" in notes


def test_the_rounds_are_the_dates_that_both_files_have(errors):
    forecasts = WIDE.drop(columns="y").assign(ds=[f"{day}/5/2032" for day in range(13, 19)])[1:]
    found, rounds, notes = errors(forecasts, WIDE[["ds", "y"]][:4].rename(columns={"ds": "date"}))
    assert (found, rounds) == (ERRORS, 3) and "Left out 2 of the predictions" in notes and "1 of the outcomes" in notes


def test_keys_that_may_mean_something_else_stop_the_run(errors):
    both = panel("town", "A", "B")
    with pytest.raises(SimtorchError, match="no row has the 'ds', 'town' of any outcome"):
        errors(panel("town", "b.", "a.").drop(columns="y"), both[["ds", "town", "y"]])
    forecasts = WIDE.drop(columns="y").rename(columns={"ds": "forecast_date"})[1:]
    with pytest.raises(SimtorchError, match="when a forecast was made") as caught:
        errors(forecasts, WIDE[["ds", "y"]])
    assert errors(forecasts, WIDE[["ds", "y"]], **offered(caught.value)[0])[:2] == (ERRORS, 5)


def test_an_outcome_may_be_forecast_at_several_horizons_but_not_for_several_series(errors):
    twice = pd.concat([WIDE.assign(horizon=1), WIDE.assign(horizon=2)]).drop(columns="y")
    assert errors(twice, WIDE[["ds", "y"]])[:2] == (ERRORS, 12)
    both = panel("town", "A", "B")
    with pytest.raises(SimtorchError, match="rows 2 and 8 predict the same outcome, and differ in 'town'"):
        errors(both.drop(columns="y"), WIDE[["ds", "y"]])
    with pytest.raises(SimtorchError, match=r"rows 2 and 8 of .* have the same 'ds' but other outcomes"):
        errors(WIDE.drop(columns="y"), both[["ds", "town", "y"]])


@pytest.mark.parametrize(
    "table",
    [
        LONG,
        LONG.sample(frac=1, random_state=0).assign(lower=1.0, error=2.0),
        LONG.rename(columns={"model": "variable", "forecast": "value"}),
        LONG.rename(columns={"model": ".model", "forecast": ".mean"}).assign(dist=[f"N({i}, 2)" for i in range(12)]),
        LONG.assign(forecast_date=[DAYS[0]] * 6 + [DAYS[1]] * 6),
        LONG.drop(columns="ds"),
    ],
)
def test_the_long_format(table, errors):
    for found, rounds, _ in (errors(table), errors(table.drop(columns="y"), WIDE[["ds", "y"]])):
        assert (found, rounds) == (ERRORS, 6)


def test_settings_name_the_models_of_a_long_table(errors):
    assert errors(LONG, only=["poor"])[0] == errors(LONG, ignore=["good"])[0] == {"poor": 4}
    with pytest.raises(SimtorchError, match="'good' has no forecast for the round"):
        errors(LONG[1:])
    with pytest.raises(SimtorchError, match=r"row 8, column 4 \('forecast'\): 'failed'"):
        errors(LONG.assign(forecast=[*Y, "failed", *Y[1:]]))
    for table in (LONG.rename(columns={"model": "wer"}), LONG.rename(columns={"forecast": "a"}).assign(b=1.5)):
        with pytest.raises(SimtorchError) as caught:
            errors(table)
        assert errors(table, **offered(caught.value)[0])[:2] == (ERRORS, 6)


@pytest.mark.parametrize("names", [("type", "quantile"), ("output_type", "output_type_id")])
def test_a_hubs_quantiles_give_the_point_forecast_or_the_median(names, errors):
    both = panel("location", "01", "US")
    long = both.melt(["ds", "location"], ["good", "poor"], "model_id").rename(columns={"ds": "target_end_date"})
    long.insert(0, "reference_date", "2032-05-01")
    rows = [long.assign(kind="quantile", level=q, value=long["value"] + 10 * (q - 0.5)) for q in (0.1, 0.5, 0.9)]
    rows.append(long[long["model_id"] == "poor"].assign(kind="point", value=lambda table: table["value"] + 1))
    hub = pd.concat(rows).rename(columns=dict(zip(("kind", "level"), names, strict=True)))
    truth = both[["ds", "location", "y"]].rename(columns={"ds": "date", "y": "value"})
    assert errors(hub, truth, "value")[:2] == ({"good": 0.5, "poor": 3}, 12)


@pytest.mark.parametrize(("towns", "label", "names"), [("AAA", "y", ERRORS), ("ABB", "B y", ["A good", "B poor"])])
def test_a_header_of_several_rows(towns, label, names, errors):
    table = WIDE.set_index("ds")
    table.columns = pd.MultiIndex.from_arrays([list(towns), table.columns])
    assert errors(table.to_csv(), label=label)[:2] == (dict(zip(names, (0.5, 4), strict=True)), 6)


def test_a_header_of_several_rows_gets_one_note(file):
    data = files.dataset(file(",north,north\n,y,good\nds,,\n2031-01-01,1,2\n2031-01-02,3,5\n"), "y")
    assert [note for note in data.notes if "header" in note] == ["Rows 1 to 3 together are the header."]


def play(path, order="file", **keywords):
    data = files.dataset(path, "y", features=False)
    table, rows = files.table(path, outcomes=data), files.rows(data, order)
    return simulate(table, learners.FTL(), rows, trials=1, backend="torch", **keywords)


def test_counts_of_0_and_1_do_not_clip_their_forecasts(file):
    path = file("calm,rash,y\n0.75,1.5,1\n0.25,-0.25,0\n0.75,1.5,1\n")
    for loss, name, least in (("absolute", "calm", 0.75), ("zero_one", "rash", 0)):
        summary = play(path, loss=loss).summary
        assert [model["name"] for model in summary["models"] if model["best"]] == [name]
        assert summary["best_loss"]["mean"] * (summary["units"] or {"factor": 1})["factor"] == pytest.approx(least)


@pytest.mark.parametrize("times", [{"ds": DAYS}, {"month": [11, 12, 1, 2, 3, 4], "year": [2031] * 2 + [2032] * 4}])
def test_rounds_can_be_played_by_date(times, file):
    path = file(WIDE.drop(columns="ds").assign(**times)[::-1].to_csv(index=False))
    assert "adversary.order=date" in " ".join(play(path, loss="absolute").summary["notes"])
    assert play(path, "date", loss="absolute").trace()["x"].tolist() == [5, 4, 3, 2, 1, 0]
    with pytest.raises(SimtorchError, match="needs a time for each row"):
        play(file(WIDE.drop(columns="ds").to_csv(index=False)), "date", loss="absolute")


@pytest.mark.parametrize(
    ("labels", "values", "noted"), [(0, -1, ["labels"]), (-1, 0, ["table's values"]), (-1, -1, [])]
)
def test_zeros_and_ones_from_python_are_pointed_out(labels, values, noted):
    for adversary in (adversaries.Rows([labels, 1]), adversaries.Replay([0, 1], [labels, 1])):
        table = hypotheses.Table([[values, 1], [1, 1]])
        result = simulate(table, learners.FTL(), adversary, trials=1, backend="torch", loss="absolute")
        assert re.findall("The ([a-z' ]+) are all 0 or 1", " ".join(result.summary["notes"])) == noted
