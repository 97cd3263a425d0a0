"""These tests play many small runs, most of whose time would go on pictures."""

import pytest

from simtorch.cli import run, stored, sweep
from simtorch.reports import dashboard


@pytest.fixture(autouse=True)
def without_pictures(monkeypatch):
    """Runs in this process keep their event file, but draw nothing. Those in other processes are complete."""

    def events_only(record, throughput=()):
        return {dashboard.FINAL: dashboard.final_events(record, "pointwise", throughput)}

    monkeypatch.setattr(run, "run_files", events_only)
    monkeypatch.setattr(stored, "run_files", events_only)
    monkeypatch.setattr(sweep, "report", lambda *_: None)
