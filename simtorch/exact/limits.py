"""How large a game may be. The limits count entries and operations, so they are the same on every machine."""

from simtorch.errors import UnsuitedError

TABLE = 2**22  # Hypotheses × cells.
DIMENSIONS = 39  # A state's coordinates are packed into 63 bits, and each takes at least three values.
POSITIONS = 2**27  # Pairs of a round and a state. A strategy holds 8 bytes for each.
ROUNDS = 2**14  # Only a class with one hypothesis has so few states that this binds.
LINKS = 2**24  # States × moves.
CHANCES = 2**26  # Rounds × states × moves, where the learner's play depends on the round.
LAWS = 2**14  # Cells, where each has a law of its own.
BOX = 5 * 2**23  # The states that FTPL's noise can reach.
WORK = 2**32  # Operations of any one stage.
POINTS = 2**22  # For an adversary that names a probability for each.

INSTEAD = "Use a smaller game, or adversary=exploiter, which seeks the worst case in a game of any size."


class OutOfReachError(UnsuitedError):
    """A value that cannot be found exactly. `reason` says why, and the message adds what to do `instead`."""

    def __init__(self, reason: str, instead: str = INSTEAD) -> None:
        super().__init__(reason, instead)
        self.reason, self.instead = reason, instead

    def __str__(self) -> str:
        return f"{self.reason} {self.instead}"


def require(count: float, limit: int, what: str) -> None:
    """Refuse a game that needs more than `limit` of something.

    >>> require(3e9, 2**20, "states")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    simtorch.exact.limits.OutOfReachError: This game is too large to solve exactly: it needs 3,000,000,000 states, ...
    """
    if count > limit:
        needed = f"{count:,.0f}" if count < 1e10 else f"{count:.3g}" if count < 1e300 else "over 1e+300"
        raise OutOfReachError(
            f"This game is too large to solve exactly: it needs {needed} {what}, and the limit is {limit:,}."
        )
