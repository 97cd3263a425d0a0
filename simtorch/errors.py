"""The errors that a user can mend. The command prints them as one message, with no traceback."""


class SimtorchError(ValueError):
    """Bad input: the message names the cause and says what would be valid.

    >>> from simtorch import learners
    >>> try:
    ...     learners.FTPL(n=-1)
    ... except SimtorchError as error:
    ...     print(error)
    learner.n must be a number above 0, but is -1.
    """


class UnsuitedError(SimtorchError):
    """Parts that are each valid but make no sense together, such as FTPL on a real-valued class."""


class ContractError(SimtorchError):
    """A learner, adversary, class or loss broke the rules of the game."""
