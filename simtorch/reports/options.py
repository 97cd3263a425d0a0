"""The `report` node of the config."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from simtorch import checks
from simtorch.analysis.statistics import BANDS


@dataclass(frozen=True)
class ReportOptions:
    """How results are shown. Every summary stores them, so `simtorch report` rebuilds the same page.

    Attributes:
        band: `pointwise` or `simultaneous`.
        title: The page's heading.
        claim: What the experiment is meant to show, printed under the heading.
        figure: An extra figure. `worst` is the worst adversary at each value of a learner's setting, `cost`
            is regret against the work that was spent on it, and `calls` against the oracle calls that were counted.
            `bracket` sets each learner's worst case between the minimax value and its bound, and `leaderboard` ranks
            the learners by the worst found. `growth` draws every game's regret against one swept number.
    """

    band: str = "pointwise"
    title: str | None = None
    claim: str | None = None
    figure: str | None = None

    def __post_init__(self) -> None:
        checks.choice("report.band", self.band, BANDS)
        if self.figure is not None:
            checks.choice("report.figure", self.figure, ("worst", "cost", "calls", "bracket", "leaderboard", "growth"))

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> "ReportOptions":
        """Return the options that a run was made with."""
        node = summary["config"].get("report") or {}
        return cls(**{field.name: node[field.name] for field in fields(cls) if field.name in node})
