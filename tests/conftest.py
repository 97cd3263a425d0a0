"""Fixtures that the whole suite shares."""

import signal
import sys
from typing import NamedTuple

import pytest
import torch

from simtorch.api import progress
from simtorch.cli.main import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the `simtorch` command in this process, in an empty working folder. `code` is the exit code expected."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HYDRA_FULL_ERROR", raising=False)
    monkeypatch.setitem(progress.QUIET_SECONDS, "log", 1e9)  # What is printed must not depend on the machine's speed.

    def run(*arguments, code=0):
        capsys.readouterr()
        outcome = Outcome(main([str(argument) for argument in arguments]), *capsys.readouterr())
        assert outcome.code == code, outcome.err
        return outcome

    return run


@pytest.fixture(autouse=True)
def forget_users_modules(monkeypatch, tmp_path):
    """The command imports from the working folder, and the next test has another."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def without_pictures(monkeypatch):
    """Runs in this process keep their event file, but draw nothing, and sweeps write no report. That is most of a
    small run's time."""
    from simtorch.reports import dashboard

    def events_only(record, throughput=(), **_):
        return {dashboard.FINAL: dashboard.final_events(record, "pointwise", throughput), "regret.png": b""}

    monkeypatch.setattr("simtorch.reports.run_files.run_files", events_only)
    monkeypatch.setattr("simtorch.cli.sweep.report", lambda *_: None)
    monkeypatch.setattr("simtorch.api.sweep._report", lambda *_: None)


def pytest_configure():
    """A shell starts a background job with Ctrl-C ignored, and several tests press it."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    if item.get_closest_marker("cuda") and not torch.cuda.is_available():
        pytest.skip("needs a CUDA device")
