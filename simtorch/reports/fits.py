"""A series beside a power law, and beside the theory's curve."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simtorch.analysis.contrasts import PowerLaw, least_squares, power_law
from simtorch.analysis.power_laws import local_slopes, logarithm_misfit, misfit
from simtorch.analysis.statistics import Estimate
from simtorch.reports import words
from simtorch.reports.runs import Reported
from simtorch.reports.series import Series

# Two slopes this close are said to agree.
TOLERANCE = 0.05


class Theory(NamedTuple):
    """The theory's rate along a series.

    Attributes:
        exponent: Its power, with the logarithms left out.
        curve: [M] Its logarithm at the fitted points, up to a constant, with the logarithms put in.
        slope: The exponent that a fit to that curve gives.
        local: [M - 1] The curve's slope from each point to the next.
    """

    exponent: float
    curve: np.ndarray
    slope: float
    local: list[float]

    @property
    def has_logarithms(self) -> bool:
        """Whether they bend the curve along this series."""
        return any(slope != self.exponent for slope in self.local)


@dataclass(frozen=True)
class Fit:
    """What is known of one series' rate.

    Attributes:
        x: [M] The values that could be fitted. With fewer than two, there is no `law`.
        local: [M - 1] The slope from each point to the next.
        misfit: How far the points are from the law, at least, if that can be tested.
        logarithm_misfit: The same for a + b ln x.
    """

    series: Series
    x: list[float]
    note: str
    law: PowerLaw | None = None
    local: list[Estimate] = field(default_factory=list)
    misfit: float | None = None
    logarithm_misfit: float | None = None
    theory: Theory | None = None

    @property
    def rejected(self) -> bool:
        """Whether the points clearly follow no power law."""
        return self.misfit is not None and self.misfit > TOLERANCE

    @property
    def logarithm_fits(self) -> bool:
        """Whether a logarithm describes the points, and no worse than the power law does."""
        if self.misfit is None or self.logarithm_misfit is None:
            return False
        return self.logarithm_misfit <= min(self.misfit, TOLERANCE) + 1e-9

    @property
    def lower_bound(self) -> bool:
        """Whether some point is only the worst found."""
        return any(run.lower_bound for run in self.series.runs)

    @property
    def test(self) -> str:
        """What became of the power law."""
        if self.misfit is None:
            return "untested"
        if self.rejected:
            return "rejected"
        return "a logarithm fits as well" if self.logarithm_fits else "not rejected"

    @property
    def verdict(self) -> str:
        """How the slope stands to that of the theory's curve. With no power law, the local slopes are judged."""
        if self.law is None or self.theory is None:
            return ""
        if not self.rejected:
            return verdict(self.law.exponent, self.theory.slope)
        worst = max(zip(self.local, self.theory.local, strict=True), key=lambda pair: _disagreement(*pair))
        return f"at worst, {verdict(*worst)}"


def verdict(slope: Estimate, theory: float) -> str:
    """Say whether all of a slope's interval is within the tolerance of the theory's slope, or some, or none."""
    if slope.ci95 is None:
        return "not judged"
    least, most = _distances(slope, theory)
    if most <= TOLERANCE:
        return f"within {TOLERANCE}"
    return f"too close to call at {TOLERANCE}" if least <= TOLERANCE else f"departs by {slope.mean - theory:+.2f}"


def _distances(slope: Estimate, theory: float) -> tuple[float, float]:
    low, high = slope.ci95 or [slope.mean] * 2
    return max(0, low - theory, theory - high), max(theory - low, high - theory)


def _disagreement(slope: Estimate, theory: float) -> tuple[bool, float]:
    least, most = _distances(slope, theory)
    return least > TOLERANCE, most


def fit(series: Series) -> Fit:
    """Fit one series."""

    def at(run: Reported) -> str:
        return words.label({series.key: run.place[series.key]})

    usable = [run for run in series.runs if run.place[series.key] > 0 and run.regret.mean > 0]
    notes = []
    if left := [f"{at(run)} (mean {words.figure(run.regret.mean)})" for run in series.runs if run not in usable]:
        notes.append(f"Only positive values have a logarithm, so the fit leaves out {', '.join(left)}.")
    if faint := [at(run) for run in usable if run.regret.ci95 and run.regret.ci95[0] <= 0]:
        notes.append(f"The mean is not clearly above zero at {', '.join(faint)}, so the interval is unreliable.")
    exponents = {(run.summary.get("rates") or {}).get(series.key) for run in series.runs}
    if len(exponents) > 1:
        notes.append("The theory's exponent changes within this range.")
    x = [run.place[series.key] for run in usable]
    if len(x) < 2:
        return Fit(series, x, " ".join(notes))
    exponent = exponents.pop() if len(exponents) == 1 else None
    theory = None if exponent is None else _theory(x, exponent, usable)
    samples = [run.sample() for run in usable]
    misfits = misfit(x, samples), logarithm_misfit(x, samples)
    return Fit(series, x, " ".join(notes), power_law(x, samples), local_slopes(x, samples), *misfits, theory)


def _theory(x: list[float], exponent: float, runs: list[Reported]) -> Theory:
    factors = [run.summary.get("logarithms") or 0 for run in runs]
    logarithms = np.log(factors) if min(factors) > 0 else np.zeros(len(x))
    logarithms -= logarithms[0]  # Where they are constant, the slopes are then the exponent exactly.
    slope, local = exponent + least_squares(x) @ logarithms, exponent + np.diff(logarithms) / np.diff(np.log(x))
    return Theory(exponent, exponent * np.log(x) + logarithms, float(slope), local.tolist())
