"""A run's top-level settings, checked. Nothing here imports torch, so a mistake is reported at once."""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from simtorch import checks
from simtorch.errors import SimtorchError

LONGEST_HORIZON = 2**31 - 1  # A round's number is one 32-bit word of the generator's counter.
DEFAULT_HORIZON = 4096
LEAST_SAMPLE = 100  # The fewest trials whose standard error may end a run.


class Target(NamedTuple):
    """A standard error to reach: in units of regret, or in percent of the mean regret.

    >>> Target.of("2%").at(-50), Target.of(0.1).at(-50)
    (1.0, 0.1)
    """

    size: float
    relative: bool

    @classmethod
    def of(cls, value: Any) -> "Target":
        """Read `target_stderr`."""
        relative = isinstance(value, str) and value.rstrip().endswith("%")
        try:
            return cls(checks.positive("target_stderr", value.rstrip()[:-1] if relative else value), relative)
        except SimtorchError:
            raise SimtorchError(
                f"target_stderr must be a number above 0, or a share of the mean such as 1%, but is {value!r}."
            ) from None

    def at(self, mean: float) -> float:
        """Return the standard error that it asks of that mean."""
        return self.size * abs(mean) / 100 if self.relative else self.size

    def __str__(self) -> str:
        return f"{self.size:g}{'%' * self.relative}"


@dataclass(frozen=True)
class Settings:
    """The top-level keys that are single values. docs/configuration.md describes each."""

    horizon: int | None = None
    trials: int = 1024
    seed: int = 0
    sigma: float = 1 / 64
    hints: int | None = None
    oracle_slack: float = 0.0
    perturbation: str | None = None
    device: str = "auto"
    backend: str = "auto"
    batch_size: int | None = None
    threads: int | None = None
    shard: int = 0
    shards: int = 1
    checkpoint_seconds: float = 60.0
    target_stderr: float | str | None = None
    max_trials: int | None = None
    on_change: str | None = None

    def __post_init__(self) -> None:
        limits = {"horizon": LONGEST_HORIZON, "hints": 2**20, "batch_size": 2**62, "threads": 4096, "max_trials": 2**62}
        for key, high in limits.items():
            if getattr(self, key) is not None:
                checks.assign(self, **{key: checks.count(key, getattr(self, key), 1, high)})
        checks.assign(
            self,
            trials=checks.count("trials", self.trials),
            seed=checks.count("seed", self.seed, 0, 2**64 - 1),
            sigma=checks.share("sigma", self.sigma),
            oracle_slack=checks.number("oracle_slack", self.oracle_slack),
            backend=checks.choice("backend", self.backend, ("auto", "torch")),
            shards=checks.count("shards", self.shards),
            checkpoint_seconds=checks.number("checkpoint_seconds", self.checkpoint_seconds),
            device=str(self.device),
        )
        if not re.fullmatch(r"auto|cpu|mps|cuda(:(0|[1-9]\d?))?", self.device):
            raise SimtorchError(f"device must be auto, cpu, cuda, cuda:N or mps, but is {self.device!r}.")
        if self.shards > self.trials:
            raise SimtorchError(f"shards is {self.shards}, so trials must be at least that, but is {self.trials}.")
        checks.assign(self, shard=checks.count(f"With shards={self.shards}, shard", self.shard, 0, self.shards - 1))
        if self.perturbation is not None:
            checks.choice("perturbation", self.perturbation, ("whole", "on_demand"))
        if self.on_change is not None:
            checks.choice("on_change", self.on_change, ("restart", "continue"))
        self._check_precision()

    def _check_precision(self) -> None:
        if (self.target_stderr is None) != (self.max_trials is None):
            raise SimtorchError("target_stderr and max_trials go together: give both, or neither.")
        if self.max_trials is None:
            return
        target = Target.of(self.target_stderr)
        checks.assign(self, target_stderr=str(target) if target.relative else target.size)
        checks.assign(self, trials=min(self.trials, self.max_trials))
        if self.trials < 2:
            raise SimtorchError("With target_stderr, trials and max_trials must be at least 2: one trial has no error.")
        if self.shards > 1:
            raise SimtorchError(
                "target_stderr needs shards=1: a shard cannot see the others' error. Give trials alone."
            )
