"""Compiling the Triton kernels with no GPU, and reading what each takes of one."""

import importlib.util
import re
import subprocess
import tempfile
from collections import defaultdict
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest import mock

from bench.launches import games, play_on_meta
from bench.timing import show
from simtorch.game.match import Match

CARDS = (75, 80, 90)  # T4, A100 and H100.


class Built(NamedTuple):
    """A compiled kernel."""

    name: str
    registers: int  # Of a thread, which may have 255.
    spilled: int  # Bytes of a thread that did not fit in them.
    ptx: str


def build(match: Match, card: int, rounds: int = 3) -> list[Built]:
    """Compile every kernel that the first rounds of `match` launch, for the architecture sm_`card`."""
    from triton.backends.compiler import GPUTarget
    from triton.runtime import JITFunction, driver

    target, run, kernels = GPUTarget("cuda", card, 32), JITFunction.run, {}
    absent = SimpleNamespace(
        get_current_target=lambda: target, get_current_device=lambda: -card, get_current_stream=int
    )

    def compile_only(function: Any, *arguments: Any, **options: Any) -> None:
        kernels[run(function, *arguments, **options | {"warmup": True})] = function

    with mock.patch.object(driver, "_active", absent):
        play_on_meta(match, 1024, min(rounds, match.game.horizon), compile_only)
    return [_read(kernel, function) for kernel, function in kernels.items()]


def _read(kernel: Any, function: Any) -> Built:
    from triton import knobs

    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        file.write(kernel.asm["cubin"])
        file.flush()
        usage = subprocess.check_output([knobs.nvidia.cuobjdump.path, "--dump-resource-usage", file.name], text=True)
    registers, stack = (int(re.findall(rf"{key}:(\d+)", usage)[0]) for key in ("REG", "STACK"))
    name = f"{function.fn.__module__.removeprefix('simtorch.').removesuffix('.gpu')}.{function.fn.__name__}"
    return Built(name, registers, stack, kernel.asm["ptx"])


def registers() -> None:
    """The most registers and spilled bytes of a thread in each Triton kernel, over the games of `launches`."""
    if not importlib.util.find_spec("triton"):
        return print("This needs Triton: pip install triton\n")
    found: dict[str, dict[int, list[Built]]] = defaultdict(lambda: defaultdict(list))
    for game in games():
        for card in CARDS:
            for built in build(game.match, card):
                found[built.name][card].append(built)
    header = [f"sm_{card} {what}" for card in CARDS for what in ("registers", "spilled")]
    most = {
        name: [max(getattr(b, what) for b in by_card[card]) for card in CARDS for what in ("registers", "spilled")]
        for name, by_card in found.items()
    }
    return show(["kernel", *header], ((name, *most[name]) for name in sorted(most)))
