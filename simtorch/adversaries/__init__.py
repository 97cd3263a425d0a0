"""Adversaries, one a file, and what a user's own is made from."""

from simtorch.adversaries.alternating import Alternating
from simtorch.adversaries.best_response import BestResponse
from simtorch.adversaries.bisection import Bisection
from simtorch.adversaries.contrarian import Contrarian
from simtorch.adversaries.creeping import Creeping
from simtorch.adversaries.drifting import Drifting
from simtorch.adversaries.exploiter import Exploiter
from simtorch.adversaries.hidden_points import HiddenPoints
from simtorch.adversaries.hinted import HintedAlternating, HintedRealizable
from simtorch.adversaries.iid import IID, Regression
from simtorch.adversaries.replay import Replay
from simtorch.adversaries.rows import Rows
from simtorch.protocol.measure import Probabilities, Window
from simtorch.protocol.players import Adversary

__all__ = [
    "IID",
    "Adversary",
    "Alternating",
    "BestResponse",
    "Bisection",
    "Contrarian",
    "Creeping",
    "Drifting",
    "Exploiter",
    "HiddenPoints",
    "HintedAlternating",
    "HintedRealizable",
    "Probabilities",
    "Regression",
    "Replay",
    "Rows",
    "Window",
]
