"""Which freed memory the process keeps: a round's temporaries, but not the results of finished batches."""

import mmap

import numpy as np

TEMPORARY_BYTES = 2**24
LEAST_MAPPED_BYTES = 2**15  # Even small arrays, left on the heap, would split the room that the next batch needs.


def keep_freed_memory() -> None:
    """Spare each round's temporaries their page faults.

    glibc returns freed memory to the system at once, but keeps twice the largest block that it has seen freed.
    """
    np.empty(TEMPORARY_BYTES, np.uint8)


def off_the_heap(array: np.ndarray) -> np.ndarray:
    """Return `array` in memory that goes back to the system when it is freed, so that joining many needs no more."""
    if array.nbytes < LEAST_MAPPED_BYTES:
        return array
    try:
        pages = mmap.mmap(-1, array.nbytes, access=mmap.ACCESS_COPY)
    except OSError:  # The process has too many mappings.
        return array
    copy: np.ndarray = np.ndarray(array.shape, array.dtype, pages)
    copy[...] = array
    return copy
