"""Figures, HTML reports, tables and TensorBoard."""

from simtorch.reports.startup import import_matplotlib

import_matplotlib()
