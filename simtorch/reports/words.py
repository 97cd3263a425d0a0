"""Numbers and settings as a reader would write them."""

import hashlib
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from simtorch.analysis.statistics import Estimate

SYMBOLS = {"horizon": "T", "sigma": "σ", "hints": "K", "hypotheses.dim": "d", "hypotheses.domain_size": "|X|"}
AXIS_NAMES = {
    "horizon": "horizon T",
    "sigma": "smoothness σ",
    "hints": "hints a round K",
    "oracle_slack": "oracle's slack ε",
    "hypotheses.dim": "dimension d",
    "hypotheses.domain_size": "domain size |X|",
    "hypotheses.active": "active share of the domain",
    "adversary.noise": "label noise",
    "learner.n": "perturbation size n",
    "learner.samples": "samples a round n",
    "learner.copies": "copies of the hints c",
    "learner.hint_factor": "constant factor in K",
    "learner.epsilon": "learner's ε",
    "learner.rate": "learning rate η",
    "learner.hints": "self-made hints a round K",
    "learner.sigma": "the σ that the learner is told",
    "learner.dim": "the d that the learner is told",
}
GREEK = dict(
    zip(
        ("alpha", "beta", "gamma", "delta", "epsilon", "eta", "lambda", "mu", "rho", "sigma", "tau"),
        "αβγδεηλμρστ",
        strict=True,
    )
)
TOLD = ("learner.sigma", "learner.dim", "learner.hints")  # Not to be taken for the game's own.
DECIMAL = {step * 10**power for step in (5, 10, 20) for power in range(15)}  # 0.05 reads better than 1/20.
# Settings whose value says enough without its key.
CHOICES = ("learner", "adversary", "hypotheses", "instance")
FROM_LOWER_BOUND = "comes from a lower bound, the worst regret found"


def figure(value: float) -> str:
    """Round to three significant digits, or to a whole number from 1,000."""
    if abs(value) >= 1e7:
        return f"{value:.3g}"
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value + 0.0:.3g}"


def interval(estimate: Estimate, digits: int | None = None) -> str:
    """Write a mean with its 95% interval, to the digits that the interval supports."""
    mean, _, ends = estimate
    if math.isnan(mean):
        return "undefined"
    if ends is None:
        return f"{figure(mean)} (one trial, so no interval)"
    if digits is None:
        if ends[1] - ends[0] <= 1e-9 * abs(mean):
            return f"{figure(mean)} (the same in every trial)"
        digits = max(0, 1 - math.floor(math.log10(ends[1] - ends[0])))
    return f"{mean:z,.{digits}f} [{ends[0]:z,.{digits}f}, {ends[1]:z,.{digits}f}]"


def bound(stated: Mapping[str, Any]) -> str:
    """Write a summary's `bound`. One that is estimated comes with its standard error.

    >>> bound({"value": 102.104, "stderr": 0.96}), bound({"value": 46.21, "stderr": 0.0})
    ('102.10 ± 0.96', '46.2')
    """
    return plus_minus(stated["value"], stated.get("stderr"))


def plus_minus(value: float, margin: float | None) -> str:
    """Write a value with two digits of its margin, if it has one."""
    if not margin or margin <= 1e-9 * abs(value):
        return figure(value)
    digits = max(0, 1 - math.floor(math.log10(margin)))
    return f"{value:z,.{digits}f} ± {margin:,.{digits}f}"


def value_of(value: Any) -> str:
    """Write a setting's value: 1/64 for 0.015625, and true, false and null as in a config."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if not isinstance(value, int | float):
        return str(value)
    if value % 1 == 0 and abs(value) < 2**64:
        return str(int(value))
    inverse = round(1 / value) if 1e-15 < value < 1 else 0
    return f"1/{inverse}" if math.isclose(inverse * value, 1) and inverse not in DECIMAL else f"{value:.6g}"


def label(settings: Mapping[str, Any]) -> str:
    """Name some settings for a reader, as in "ftpl, T=1024"."""
    return ", ".join(
        value_of(value) if key in CHOICES else f"{symbol(key)}={_unset(key) if value is None else value_of(value)}"
        for key, value in settings.items()
    )


def _unset(key: str) -> str:
    return "default" if "." in key else "none"


def symbol(key: str) -> str:
    """Shorten a config key."""
    short = key.removeprefix("learner.")
    return f"told {short.replace('sigma', 'σ')}" if key in TOLD else SYMBOLS.get(key, short)


def axis_name(key: str) -> str:
    """Name a setting on an axis: by the paper's symbol if it has one, and otherwise in words.

    >>> axis_name("sigma"), axis_name("learner.eta_max")
    ('smoothness σ', "learner's η max")
    """
    part, _, setting = key.rpartition(".")
    owner = {"": "", "hypotheses": "class's "}.get(part, f"{part}'s ")
    return AXIS_NAMES.get(key) or owner + " ".join(GREEK.get(word, word) for word in setting.split("_"))


def overrides(settings: Mapping[str, Any]) -> str:
    """Name some settings by their config keys, as in "learner=ftpl horizon=1024"."""
    return " ".join(f"{key}={value_of(value)}" for key, value in settings.items())


def listed(names: Sequence[str], most: int = 6) -> str:
    """Join names, which may hold commas, and count those beyond `most`."""
    return "; ".join(names[:most]) + (f"; and {len(names) - most:,} more" if len(names) > most else "")


def slug(name: str) -> str:
    """Return a name that is safe for a file. One that had to change gets a digest, to keep it distinct.

    >>> slug("leader_changes"), slug("../Error %")
    ('leader_changes', 'error-1f3ec9')
    """
    safe = re.sub("[^a-z0-9_]+", "_", name.lower())[:40].strip("_")
    return name if safe == name else f"{safe}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:6]}"


def trials(counts: Sequence[int]) -> str:
    """Write how many trials some runs have."""
    return counted(counts[0], "trial") if len(set(counts)) == 1 else f"{min(counts):,} to {max(counts):,} trials"


def counted(number: int, noun: str) -> str:
    """Write "1 trial" or "2,048 trials"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
