"""Learners, one a file."""

from simtorch.learners.adahedge import AdaHedge
from simtorch.learners.cover_hedge import CoverHedge
from simtorch.learners.ftl import FTL
from simtorch.learners.ftpl import FTPL, SmallDomainFTPL
from simtorch.learners.gaussian_ftpl import GaussianFTPL
from simtorch.learners.hedge import Hedge
from simtorch.learners.hinted import Hinted
from simtorch.learners.parameter_free_ftpl import ParameterFreeFTPL
from simtorch.learners.relaxation import Relaxation
from simtorch.learners.transductive_ftpl import TransductiveFTPL
from simtorch.learners.unknown_sigma import UnknownSigma

__all__ = [
    "FTL",
    "FTPL",
    "AdaHedge",
    "CoverHedge",
    "GaussianFTPL",
    "Hedge",
    "Hinted",
    "ParameterFreeFTPL",
    "Relaxation",
    "SmallDomainFTPL",
    "TransductiveFTPL",
    "UnknownSigma",
]
