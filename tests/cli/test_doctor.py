"""`simtorch doctor`."""

import dataclasses

import pytest
import torch

from simtorch.analysis.plain import HEADLINES
from simtorch.cli import doctor, speeds
from simtorch.game import comparison, plan
from simtorch.hypotheses.thresholds import Thresholds


@pytest.fixture
def brief(monkeypatch):
    """Time few trials, for few steps."""
    for name, value in (("CPU_TRIALS", 4), ("STEPS", 2), ("PLAIN_SECONDS", 0)):
        monkeypatch.setattr(speeds, name, value)


@pytest.mark.parametrize(
    "device", [pytest.param("cpu", marks=pytest.mark.slow), pytest.param("cuda", marks=pytest.mark.cuda)]
)
def test_the_doctor_passes_a_sound_device_and_times_every_headline_game(cli, brief, device):
    versions, _, rest = cli("doctor", device).out.partition("Checking")
    checks, _, table = rest.partition("\nTiming")
    assert f"torch {torch.__version__.partition('+')[0]}" in versions
    assert {line.split()[0] for line in checks.splitlines()[1:]} == {"ok"}
    header, _, *rows = (line.strip("| ").split(" | ") for line in table.splitlines() if line.startswith("|"))
    assert [row[0] for row in rows] == list(HEADLINES)
    for row in rows:
        assert len(row) == len(header)
        ours, *figures = (float(cell.replace(",", "")) for cell in row[1:-1])
        others = 1 if device == "cpu" else 2
        assert figures[others:] == pytest.approx([other / ours for other in figures[:others]], rel=0.02)
    assert len(set(header)) == len(header)
    assert rows[0][-1] == ("numba kernel" if device == "cpu" else "triton kernel")


def test_the_table_says_what_a_device_refuses(brief, monkeypatch):
    monkeypatch.setattr(speeds, "HEADLINES", {"hedge": HEADLINES["hedge on thresholds"]})
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)
    monkeypatch.setattr(speeds, "_plain", lambda *_: None)
    _, ours, plain, on_cpu, *ratios, engine = list(speeds.speed_table("mps"))[-1].strip("| ").split(" | ")
    assert [ours, plain, *ratios] == ["–"] * 4
    assert float(on_cpu.replace(",", "")) > 0
    assert engine == "refused: This game needs float64, which device=mps lacks"


@pytest.mark.slow
def test_the_doctor_fails_a_device_with_a_wrong_oracle(cli, monkeypatch):
    right, checks = Thresholds.maximise, doctor._checks
    monkeypatch.setattr(Thresholds, "maximise", lambda s, trials, w: right(s, trials, -w if trials.accelerated else w))
    monkeypatch.setattr(doctor, "_checks", lambda *device: (c for c in checks(*device) if "hedge" in c[0]))
    outcome = cli("doctor", "cpu", code=1)
    assert "FAILED   hedge on thresholds" in outcome.out
    assert "ok       hedge's exact regret" in outcome.out
    assert "Do not trust its results" in outcome.err


@pytest.mark.filterwarnings("ignore:Slower code")
def test_the_doctor_fails_a_card_on_which_triton_has_failed(cli, monkeypatch):
    """The CPU stands in for the card. Its numbers are right, as plain torch's would be there."""
    make_plan, checks = plan.make_plan, doctor._checks

    def as_on_a_card(match, settings):
        made = make_plan(match, dataclasses.replace(settings, backend="torch"))
        return dataclasses.replace(made, no_kernel=comparison.compared(match, made.device, "none")[1])

    monkeypatch.setattr(comparison, "_failures", {})
    monkeypatch.setattr(comparison, "_compare", lambda *_: "RuntimeError: Failed to find C compiler.")
    monkeypatch.setattr("simtorch.api.run.make_plan", as_on_a_card)
    monkeypatch.setattr(doctor, "_checks", lambda *device: (c for c in checks(*device) if c[0] == "ftpl on blocks"))
    outcome = cli("doctor", "cpu", code=1)
    assert "FAILED   ftpl on blocks: Triton's routines failed their check" in outcome.out
    assert "Triton failed on cpu: RuntimeError: Failed to find C compiler. Runs there still give" in outcome.err


def test_the_doctor_refuses_an_absent_device(cli):
    assert "does not have" in cli("doctor", "device=cuda:99", code=1).err
