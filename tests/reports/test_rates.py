"""What a report says of sweeps whose means follow a known curve."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from support.made_up_runs import made_up

from simtorch.errors import SimtorchError
from simtorch.reports import rates
from simtorch.reports.runs import Reported, arrange

HORIZONS = np.array([16, 64, 256, 1024])


def fitted(records):
    runs = arrange([Reported.of(record) for record in records])
    fits = rates.all_fits(runs)
    return fits, rates.rates_section(fits, runs)


def along_horizon(means, logarithms=(None,) * 4):
    return [
        made_up(horizon=int(T), mean=mean, spread=0.01, info={"logarithms": factor})
        for T, mean, factor in zip(HORIZONS, means, logarithms, strict=True)
    ]


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_hump_is_announced_with_local_slopes_and_no_exponent():
    means = [27.5, 117, 84, 62]
    fits, section = fitted(along_horizon(means))
    (finding,), (row,) = section.findings, section.data
    assert "no power law in T holds" in finding and "exponent" not in finding
    assert "1.04 from 16 to 64, -0.24 from 64 to 256, -0.22 from 256 to 1024" in finding
    assert (row["power_law"], section.shown[0]["exponent"]) == ("rejected", "none")
    slopes = rates.slope_rows(fits)
    assert [(one["start"], one["end"]) for one in slopes] == [(16, 64), (64, 256), (256, 1024)]
    assert [one["slope"] for one in slopes] == pytest.approx(np.diff(np.log(means)) / np.log(4), abs=0.002)
    assert legend_of(section.figure().axes[0])[0] == "ftpl: no power law"


def test_the_theorys_curve_has_its_logarithms():
    means = 3 * np.sqrt(HORIZONS * np.log(HORIZONS))
    fits, section = fitted(along_horizon(means, np.sqrt(np.log(HORIZONS))))
    (row,), slope = section.data, stats.linregress(np.log(HORIZONS), np.log(means)).slope
    assert (row["theory"], row["theory_with_logs"]) == (0.5, pytest.approx(slope))
    assert (row["verdict"], row["power_law"]) == ("within 0.05", "not rejected")
    assert f"0.5 (departs by +0.11), or {slope:.3f} with its logarithms (within 0.05)" in section.findings[0]
    local = [one["theory_with_logs"] for one in rates.slope_rows(fits)]
    assert local == pytest.approx(np.diff(np.log(means)) / np.log(4))
    guide = section.figure().axes[0].lines[-1].get_ydata()
    assert guide[[0, -1]] == pytest.approx(means[[0, -1]], rel=0.01)


def test_runs_that_record_no_logarithms_are_set_beside_the_power_and_say_so():
    _, section = fitted(along_horizon(np.sqrt(HORIZONS)))
    assert section.data[0]["theory_with_logs"] == 0.5 and "do not record the theory's logarithms" in section.text


def test_two_points_are_no_test_and_a_run_on_no_sweep_is_named():
    _, section = fitted([made_up(horizon=16), made_up(horizon=64), made_up("mine")])
    assert section.data[0]["power_law"] == "untested" and "Two points cannot show" in section.findings[0]
    assert "mine, T=64" in section.text


def test_each_number_has_an_axis_with_the_papers_symbol():
    records = [made_up({"name": "ftpl", "n": n}, sigma=sigma) for n in (4, 16) for sigma in (0.25, 1)]
    fits, section = fitted(records)
    assert [axes.get_xlabel() for axes in section.figure().axes] == ["smoothness σ", *["perturbation size n"] * 2]
    with pytest.raises(SimtorchError, match="Choose one with parameter="):
        rates.rates_figure(fits, Figure().subplots())
