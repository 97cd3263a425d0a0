"""How many rounds a GPU takes at once. That follows from the game alone, so launches never grow with the batch."""

LONGEST = 1024  # Rounds.
STRETCH_ENTRIES, BLOCK_ENTRIES = 2**16, 2**15  # For each trial.
SHORTEST_BLOCK = 8
TEMPORARIES = 6  # Tensors of a stretch's or a block's size that are alive at once.


def stretch_rounds(width: int = 1) -> int:
    """Return the rounds that are dealt and scored together, where each takes `width` numbers of a trial."""
    return max(1, min(LONGEST, STRETCH_ENTRIES // width))


def block_rounds(width: int) -> int:
    """Return the rounds whose noise is drawn together, where each takes `width` numbers of a trial."""
    return max(SHORTEST_BLOCK, min(LONGEST, BLOCK_ENTRIES // width))


def held_bytes(horizon: int, hints: int, block_width: int) -> int:
    """Return roughly the bytes that one trial's stretch and block take. `block_width` is 0 without a kernel."""
    stretch = min(horizon, stretch_rounds(hints)) * (hints + 1)
    block = min(horizon, block_rounds(max(1, block_width))) * block_width
    return 8 * TEMPORARIES * (stretch + block)
