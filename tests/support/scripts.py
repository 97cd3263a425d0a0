"""The benchmark's modules, which are no part of the package."""

import importlib
import sys
from pathlib import Path
from unittest import mock

SCRIPTS = Path(__file__).parents[2] / "scripts"


def bench(name):
    """Return scripts/bench/`name`.py."""
    with mock.patch.object(sys, "path", [str(SCRIPTS), *sys.path]):
        return importlib.import_module(f"bench.{name}")
