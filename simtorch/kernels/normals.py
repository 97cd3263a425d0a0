"""The normal quantile function, by Wichura's rational approximations (AS 241, 1988), which are good to 1e-16."""

import numpy as np

from simtorch.kernels.counters import HALF, PerThread
from simtorch.kernels.functions import (
    absolute,
    keep_compact,
    lane_bits,
    loader,
    polynomial,
    scaled_log,
    sqrt,
    store_before,
)
from simtorch.kernels.jit import helper
from simtorch.kernels.vectors import any_lane, full_like, lesser, select, store, trailing_zeros

# fmt: off
_CENTRE_ABOVE = (
    3.3871328727963666080, 1.3314166789178437745e2, 1.9715909503065514427e3, 1.3731693765509461125e4,
    4.5921953931549871457e4, 6.7265770927008700853e4, 3.3430575583588128105e4, 2.5090809287301226727e3,
)
_CENTRE_BELOW = (
    1.0, 4.2313330701600911252e1, 6.8718700749205790830e2, 5.3941960214247511077e3,
    2.1213794301586595867e4, 3.9307895800092710610e4, 2.8729085735721942674e4, 5.2264952788528545610e3,
)
_TAIL_ABOVE = (
    1.42343711074968357734, 4.63033784615654529590, 5.76949722146069140550, 3.64784832476320460504,
    1.27045825245236838258, 2.41780725177450611770e-1, 2.27238449892691845833e-2, 7.74545014278341407640e-4,
)
_TAIL_BELOW = (
    1.0, 2.05319162663775882187, 1.67638483018380384940, 6.89767334985100004550e-1,
    1.48103976427480074590e-1, 1.51986665636164571966e-2, 5.47593808499534494600e-4, 1.05075007164441684324e-9,
)
_FAR_ABOVE = (
    6.65790464350110377720, 5.46378491116411436990, 1.78482653991729133580, 2.96560571828504891230e-1,
    2.65321895265761230930e-2, 1.24266094738807843860e-3, 2.71155556874348757815e-5, 2.01033439929228813265e-7,
)
_FAR_BELOW = (
    1.0, 5.99832206555887937690e-1, 1.36929880922735805310e-1, 1.48753612908506148525e-2,
    7.86869131145613259100e-4, 1.84631831751005468180e-5, 1.42151175831644588870e-7, 2.04426310338993978564e-15,
)
# fmt: on
_CENTRE = 0.425  # How far it reaches from 1/2.
_LANES, _GROUP = 16, 64
_load = loader(_LANES)
UNIFORM, _TAIL, _PLACE, NORMAL, SPARE = range(0, 5 * HALF, HALF)  # The rows of `work`. The last two are the caller's.
WORK = PerThread(5 * HALF, np.float64)


@helper
def normals(work: np.ndarray, size: int, out: np.ndarray, place: int) -> None:
    """Write the quantiles of the first `size` numbers of `work`, at most a tile, to `out` from `place` on."""
    keep_compact()
    tails = 0
    for first in range(0, size, _GROUP):
        outside = np.uint64(0)
        for i in range(first, min(first + _GROUP, size), _LANES):
            q = _load(work, UNIFORM + i) - 0.5
            r = full_like(q, _CENTRE**2) - q * q
            z = polynomial(r, _CENTRE_ABOVE) * q / polynomial(r, _CENTRE_BELOW)
            store_before(out, place + i, z, place + size)
            outside |= lane_bits(r < 0.0) << np.uint64(i - first)
        outside &= ~np.uint64(0) >> np.uint64(max(0, first + _GROUP - size))
        while outside:
            i = first + trailing_zeros(outside)
            work[np.uint64(_TAIL + tails)], work[np.uint64(_PLACE + tails)] = work[np.uint64(UNIFORM + i)], place + i
            outside &= outside - np.uint64(1)
            tails += 1
    for i in range(_TAIL, _TAIL + tails, _LANES):
        u = _load(work, i)
        r = sqrt(absolute(scaled_log(lesser(u, full_like(u, 1.0) - u), 0.0)))
        z = polynomial(r - 1.6, _TAIL_ABOVE) / polynomial(r - 1.6, _TAIL_BELOW)
        if any_lane(r > 5.0):
            z = select(r > 5.0, polynomial(r - 5.0, _FAR_ABOVE) / polynomial(r - 5.0, _FAR_BELOW), z)
        store(work, i, select(u < 0.5, z * -1.0, z))
    for i in range(tails):
        out[np.uint64(np.int64(work[_PLACE + i]))] = work[_TAIL + i]
