"""Where scripts/bench finds `versions`."""

from simtorch.version import versions

__all__ = ["versions"]
