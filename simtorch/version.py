"""The versions of simtorch and of what its results rest on."""

import functools
import importlib.metadata
import platform

OURS = "simtorch-online"


@functools.cache
def version_of(distribution: str = OURS) -> str:
    """Return a distribution's version, without importing it."""
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"


def versions() -> dict[str, str]:
    """Return the versions that a summary records."""
    libraries = {name: version_of(name) for name in ("torch", "numpy", "numba")}
    return {"python": platform.python_version(), "simtorch": version_of(), **libraries}
