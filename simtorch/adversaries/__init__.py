"""Adversaries, one a file."""

from simtorch.adversaries.alternating import Alternating
from simtorch.adversaries.bisection import Bisection
from simtorch.adversaries.contrarian import Contrarian
from simtorch.adversaries.drifting import Drifting
from simtorch.adversaries.hidden_points import HiddenPoints
from simtorch.adversaries.hinted import HintedAlternating, HintedRealizable
from simtorch.adversaries.iid import IID, Regression
from simtorch.adversaries.replay import Replay

__all__ = [
    "IID",
    "Alternating",
    "Bisection",
    "Contrarian",
    "Drifting",
    "HiddenPoints",
    "HintedAlternating",
    "HintedRealizable",
    "Regression",
    "Replay",
]
