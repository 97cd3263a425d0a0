"""These tests play many small runs, most of whose time would go on pictures."""

import pytest


@pytest.fixture(autouse=True)
def quickly(without_pictures):
    """Runs in other processes still draw theirs."""


@pytest.fixture(autouse=True)
def patiently(monkeypatch):
    """A signal in the first round waits for its end, though kernels may yet have to be compiled."""
    monkeypatch.setattr("simtorch.api.signals.PATIENCE_SECONDS", 1e9)
