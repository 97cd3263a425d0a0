"""Learners, one a file, and what a user's own is made from."""

from simtorch.learners import solvable  # noqa: F401  # It registers learners with the exact solver.
from simtorch.learners.adahedge import AdaHedge
from simtorch.learners.cover_hedge import CoverHedge
from simtorch.learners.ftl import FTL
from simtorch.learners.ftpl import FTPL, SmallDomainFTPL
from simtorch.learners.gaussian_ftpl import GaussianFTPL
from simtorch.learners.hedge import Hedge
from simtorch.learners.hinted import Hinted
from simtorch.learners.minimax import Minimax
from simtorch.learners.parameter_free_ftpl import ParameterFreeFTPL
from simtorch.learners.relaxation import Relaxation
from simtorch.learners.transductive_ftpl import TransductiveFTPL
from simtorch.learners.unknown_sigma import UnknownSigma
from simtorch.noise.tabulated import FiniteNoise
from simtorch.protocol.players import Bound, Learner, ProperLearner
from simtorch.rules.leader import PerturbedLeader

__all__ = [
    "FTL",
    "FTPL",
    "AdaHedge",
    "Bound",
    "CoverHedge",
    "FiniteNoise",
    "GaussianFTPL",
    "Hedge",
    "Hinted",
    "Learner",
    "Minimax",
    "ParameterFreeFTPL",
    "PerturbedLeader",
    "ProperLearner",
    "Relaxation",
    "SmallDomainFTPL",
    "TransductiveFTPL",
    "UnknownSigma",
]
