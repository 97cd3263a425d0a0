"""These tests play many small runs, most of whose time would go on pictures."""

import pytest

from simtorch.cli import sweep
from simtorch.reports import dashboard, run_files


@pytest.fixture(autouse=True)
def without_pictures(monkeypatch):
    """Runs in this process keep their event file, but draw nothing. Those in other processes are complete."""

    def events_only(record, throughput=(), **_):
        return {dashboard.FINAL: dashboard.final_events(record, "pointwise", throughput), "regret.png": b""}

    monkeypatch.setattr(run_files, "run_files", events_only)
    monkeypatch.setattr(sweep, "report", lambda *_: None)
