"""Runs the benchmark's sections."""

import argparse
import platform

import torch

from bench import adaptive, launches, matrix, noise, registers, scale, speed, targets
from simtorch.game.machine import usable_threads
from simtorch.version import versions

SECTIONS = {
    section.__name__: section
    for section in (
        targets.targets, matrix.matrix, adaptive.adaptive, noise.own_noise, noise.on_demand,
        speed.long_trials, speed.structured_hedge, speed.opponents, speed.large_domains, speed.threads,
        scale.growth, scale.memory, scale.checkpoints, scale.start_up,
        launches.launches, registers.registers,
    )
}  # fmt: skip

parser = argparse.ArgumentParser(
    "scripts/benchmark",
    description="\n".join(f"{name:<14} {section.__doc__}" for name, section in SECTIONS.items()),
    formatter_class=argparse.RawDescriptionHelpFormatter,
)
parser.add_argument("sections", nargs="*", help="default: all, which takes about 25 minutes on two cores")
chosen = parser.parse_args().sections or list(SECTIONS)
if unknown := [name for name in chosen if name not in SECTIONS]:
    parser.error(f"no section {unknown[0]}; choose from {', '.join(SECTIONS)}")

torch.set_num_threads(usable_threads())
print(f"{platform.machine()}, {torch.backends.cpu.get_cpu_capability()}, {usable_threads()} threads, {versions()}")
print("Times are µs for each trial and round, unless a column says otherwise.\n")
for name in chosen:
    print(f"## {name}\n{SECTIONS[name].__doc__}\n")
    SECTIONS[name]()
