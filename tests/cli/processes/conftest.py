"""These tests play many small runs, most of whose time would go on pictures."""

import pytest


@pytest.fixture(autouse=True)
def quickly(without_pictures):
    """Runs in other processes still draw theirs."""
