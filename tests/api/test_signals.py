"""A long set-up shows its progress, and a signal stops it."""

import ctypes
import os
import signal
import threading
import time
from dataclasses import dataclass

import numba
import pytest

from simtorch import adversaries, hypotheses, learners, simulate
from simtorch.api import progress, signals
from simtorch.game.crew import Crew
from simtorch.kernels import jit
from simtorch.pulse import can_interrupt, listening, only_at_pulses, pulse, setting_up

SMALL = {"horizon": 3, "trials": 2, "backend": "torch"}


@pytest.fixture(autouse=True)
def impatiently(monkeypatch):
    monkeypatch.setattr(signals, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(signals, "TICK_SECONDS", 0.01)


def work_for_long(each=lambda: None):
    for _ in range(3000):
        each()
        time.sleep(0.01)
    pytest.fail("The work was not stopped.")


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


@pytest.mark.parametrize("method", ["bound", "parameters", "init", "choose"])
def test_ctrl_c_stops_a_users_set_up_that_gives_no_pulse(method):
    def slow(*_):
        press_ctrl_c()
        work_for_long()

    learner = dataclass(frozen=True)(type("Slow", (learners.FTL,), {method: slow}))()
    with pytest.raises(KeyboardInterrupt):
        simulate(hypotheses.Blocks(4, 2), learner, adversaries.IID(), **SMALL)


def test_a_signal_waits_outside_a_set_up_until_a_pulse():
    reached = []
    with pytest.raises(signals.Stopped, match="15"), signals.HeldSignals():
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(0.05)
        reached.append("the pulse")
        pulse("working")
        reached.append("the end")
    assert reached == ["the pulse"]


def test_a_launchers_own_handler_is_called_once_and_the_set_up_goes_on():
    calls = []
    before = signal.signal(signal.SIGTERM, lambda number, _: calls.append(number))
    try:
        with signals.stoppable("working"):
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(0.1)
    finally:
        signal.signal(signal.SIGTERM, before)
    assert calls == [signal.SIGTERM]


def test_the_other_threads_stop_with_the_main_one_and_can_work_again():
    crew, both, ends = Crew(2), threading.Barrier(2, press_ctrl_c), []

    def work(_):
        try:
            both.wait()
            work_for_long()
        except BaseException as error:
            ends.append(type(error).__name__)
            raise

    with pytest.raises(KeyboardInterrupt):
        crew.map(work, range(2))
    assert ends == ["_Dismissed"] * 2
    assert crew.map(abs, [-1, -2, 3]) == [1, 2, 3]
    crew.shutdown()


def test_compiling_is_left_only_at_its_pulses_and_can_be_begun_again():
    compiled, heard = numba.njit(lambda x: x + 1), []

    def listen(beat):
        heard.append((beat.what, can_interrupt(threading.get_ident())))
        if len(heard) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), listening(listen):
        compiled(1)
    assert heard == [(jit.COMPILING, False)] * 3
    assert can_interrupt(threading.get_ident())
    assert compiled(1) == 2


def test_ctrl_c_is_not_lost_where_llvm_calls_back_into_python():
    with pytest.raises(KeyboardInterrupt), only_at_pulses():
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_the_hints_are_counted_with_pulses():
    heard = []
    with listening(heard.append):
        simulate(hypotheses.Blocks(4, 2), learners.Hinted(), adversaries.IID(), hints=2, **SMALL)
    assert ("counting the hints", 1, 3) in heard


@pytest.mark.parametrize("bar", [False, True])
def test_a_set_up_is_shown_with_or_without_pulses(monkeypatch, capsys, bar):
    def wait_until_shown(words, each=lambda: None):
        def look():
            each()
            if words in capsys.readouterr().err:
                raise StopIteration

        with pytest.raises(StopIteration):
            work_for_long(look)

    monkeypatch.setattr(progress, "QUIET_SECONDS", {"bar": 0, "log": 0})
    monkeypatch.setattr(progress, "LINE_SECONDS", 0)
    with progress.showing_set_ups(label="job", bar=bar), setting_up("thinking"):
        wait_until_shown("job: thinking (00:")
        wait_until_shown("job: counting, 25% done (00:", lambda: pulse("counting", 1, 4))
