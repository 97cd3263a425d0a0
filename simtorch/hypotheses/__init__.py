"""Hypothesis classes: each is a tensor, built or implied, with a batched ERM oracle."""

from simtorch.hypotheses.blocks import Blocks
from simtorch.hypotheses.families import Halfspaces, Ramps, Steps
from simtorch.hypotheses.hazan_koren import HazanKoren
from simtorch.hypotheses.intervals import Intervals
from simtorch.hypotheses.table import Table
from simtorch.hypotheses.thresholds import Thresholds

__all__ = ["Blocks", "Halfspaces", "HazanKoren", "Intervals", "Ramps", "Steps", "Table", "Thresholds"]
