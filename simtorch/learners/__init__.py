"""Learners, one a file, and what a user's own is made from."""

from simtorch.learners import solvable  # noqa: F401  # It registers learners with the exact solver.
from simtorch.learners.adahedge import AdaHedge
from simtorch.learners.context_ftpl import ContextFTPL
from simtorch.learners.cover_hedge import CoverHedge
from simtorch.learners.ftl import FTL
from simtorch.learners.ftpl import FTPL, SmallDomainFTPL
from simtorch.learners.gaussian_ftpl import GaussianFTPL
from simtorch.learners.hedge import Hedge
from simtorch.learners.hinted import Hinted
from simtorch.learners.kakade_kalai import KakadeKalai
from simtorch.learners.kalai_vempala import KalaiVempala
from simtorch.learners.minimax import Minimax
from simtorch.learners.parameter_free_ftpl import ParameterFreeFTPL
from simtorch.learners.relaxation import Relaxation
from simtorch.learners.transductive_ftpl import TransductiveFTPL
from simtorch.learners.unknown_sigma import UnknownSigma
from simtorch.noise.finite import FiniteNoise
from simtorch.noise.poisson import PoissonNoise
from simtorch.noise.scaled import LaplaceNoise, NormalNoise, UniformNoise
from simtorch.protocol.players import Bound, Learner, ProperLearner
from simtorch.rules.leader import PerturbedLeader

__all__ = [
    "FTL",
    "FTPL",
    "AdaHedge",
    "Bound",
    "ContextFTPL",
    "CoverHedge",
    "FiniteNoise",
    "GaussianFTPL",
    "Hedge",
    "Hinted",
    "KakadeKalai",
    "KalaiVempala",
    "LaplaceNoise",
    "Learner",
    "Minimax",
    "NormalNoise",
    "ParameterFreeFTPL",
    "PerturbedLeader",
    "PoissonNoise",
    "ProperLearner",
    "Relaxation",
    "SmallDomainFTPL",
    "TransductiveFTPL",
    "UniformNoise",
    "UnknownSigma",
]
