"""A view of results may fail. That costs a warning, and neither the results nor the other views."""

import warnings
from collections.abc import Callable

Files = dict[str, bytes]
Warn = Callable[[str], None]


def warn_user(message: str) -> None:
    """Issue a Python warning."""
    warnings.warn(message, RuntimeWarning, stacklevel=2)


def attempt(name: str, make: Callable[[], Files], warn: Warn = warn_user) -> Files:
    """Return the files that `make` gives. If it fails, say why, and return none.

    >>> attempt("regret.png", lambda: 1 / 0, print)
    regret.png could not be made (ZeroDivisionError: division by zero). No result is affected.
    {}
    """
    try:
        return make()
    except Exception as error:
        cause = " ".join(str(error).split())[:200].rstrip(".")
        warn(f"{name} could not be made ({type(error).__name__}: {cause}). No result is affected.")
        return {}
