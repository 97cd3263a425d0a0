"""Importing matplotlib, which reads the user's environment and matplotlibrc as it loads, and raises on a bad one."""

import contextlib
import importlib
import locale
import os
import sys
import tempfile
import warnings
from pathlib import Path
from types import ModuleType


def import_matplotlib() -> None:
    """Import it with every setting of the user's that it can take, and without those that it cannot."""
    if "matplotlib" in sys.modules:
        return
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        matplotlib = _with_any_rc_file()
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        # Our figures need no backend. A command run from a notebook inherits one that it may not have installed.
        with contextlib.suppress(ValueError, RuntimeError):
            matplotlib.rcParams["backend"] = backend


def _with_any_rc_file() -> ModuleType:
    try:
        return importlib.import_module("matplotlib")
    except (UnicodeError, OSError, locale.Error) as error:
        warnings.warn(f"Your matplotlibrc is ignored, as matplotlib cannot load with it: {error}", stacklevel=1)
    for name, module in list(sys.modules.items()):
        # These hold on to the package that failed. Compiled modules do not, and cannot be loaded twice.
        if name.startswith("matplotlib.") and str(getattr(module, "__file__", "")).endswith(".py"):
            del sys.modules[name]
    # A matplotlibrc in the working folder comes before all others.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("matplotlibrc").touch()
        return importlib.import_module("matplotlib")
