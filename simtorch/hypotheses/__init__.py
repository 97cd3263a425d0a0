"""Hypothesis classes: each is a tensor, built or implied, with a batched ERM oracle."""

from simtorch.hypotheses.blocks import Blocks
from simtorch.hypotheses.classifier import Classifier
from simtorch.hypotheses.families import Halfspaces, Ramps, Steps
from simtorch.hypotheses.hazan_koren import HazanKoren
from simtorch.hypotheses.intervals import Intervals
from simtorch.hypotheses.linear import Linear
from simtorch.hypotheses.solver import Solver
from simtorch.hypotheses.stumps import Stumps
from simtorch.hypotheses.table import Table
from simtorch.hypotheses.thresholds import Thresholds

__all__ = [
    "Blocks",
    "Classifier",
    "Halfspaces",
    "HazanKoren",
    "Intervals",
    "Linear",
    "Ramps",
    "Solver",
    "Steps",
    "Stumps",
    "Table",
    "Thresholds",
]
