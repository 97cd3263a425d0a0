"""Running sums that round on a GPU as they do on the CPU, so that ties fall the same way."""

from torch import Tensor


def running_sums(terms: Tensor) -> Tensor:
    """Return the sums of the first 1, 2, ... entries on the last axis, added from left to right on any device."""
    return terms.cumsum(dim=-1) if _scans_in_order(terms) else _down_columns(terms)


def _scans_in_order(terms: Tensor) -> bool:
    return terms.is_cpu or not terms.is_floating_point()


def _down_columns(terms: Tensor) -> Tensor:
    """CUDA's `cumsum` is a tree along the last axis and along a lone column. Down several, each has one thread."""
    columns = terms.reshape(-1, terms.shape[-1]).T
    count = columns.shape[1]
    return columns.expand(-1, max(2, count)).cumsum(dim=0)[:, :count].T.reshape(terms.shape)
