"""The paper's burst atoms: runs of noise bits, and what each adds to the energy.

Places count from 0 in the order of transmission, and an interval includes both its ends.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from _tcsogrand.arguments import Integers, Reals, common_shape
from _tcsogrand.bits import as_bits
from siso._models.energy import Energy

_ROUNDING = 1e-12


def burst_atoms(noise: ArrayLike) -> tuple[Integers, Integers]:
    """The first and the last place of each maximal run of ones in one noise pattern (n,).

    Under a first-order energy, the `burst_energy` of these runs adds up to the pattern's own.

    >>> burst_atoms([0, 1, 1, 1, 0, 0, 1])
    (array([1, 6]), array([3, 6]))
    """
    bits = as_bits(noise, "noise")
    if bits.ndim != 1:
        raise ValueError(f"noise must be one pattern; got shape {bits.shape}")
    edges = np.flatnonzero(np.diff(np.r_[0, bits, 0]))
    return edges[::2], edges[1::2] - 1


def burst_energy(energy: Energy | ArrayLike, first: ArrayLike, last: ArrayLike) -> Reals:
    """Gamma([first, last]): what flipping the hard decisions on that interval costs, in nats.

    `first` and `last` broadcast against each other. The result has the shape of the batch, and
    then theirs. It is infinite for a burst that the energy forbids.

    >>> energy = Energy.binary_markov([0] * 8, p01=0.01, p10=0.3)
    >>> burst_energy(energy, 2, [2, 3, 4]).round(2)
    array([5.79, 6.14, 6.48])
    """
    energy = energy if isinstance(energy, Energy) else Energy.from_llr(energy)
    first, last = _as_intervals(first, last, energy.n)
    place = energy._in_code_order(np.arange(energy.n))
    bursts = (first[..., None] <= place) & (place <= last[..., None])
    blocks = energy[(..., *[None] * first.ndim)]
    hard_bits = blocks.hard_bits
    unflipped = blocks.evaluate(hard_bits)
    if np.isinf(unflipped).any():
        raise ValueError("the energy rules out its own hard decisions, so no burst has a cost")
    return blocks.evaluate(hard_bits ^ bursts) - unflipped


def favours_burst(
    energy: Energy | ArrayLike, first: ArrayLike, last: ArrayLike
) -> NDArray[np.bool_]:
    """Whether a burst on [first, last] costs less than its single errors together.

    Shapes are as in `burst_energy`. A difference within rounding does not count, so a memoryless
    energy favours no burst.

    >>> bool(favours_burst(Energy.binary_markov([0] * 8, p01=0.01, p10=0.3), 2, 4))
    True
    """
    energy = energy if isinstance(energy, Energy) else Energy.from_llr(energy)
    first, last = _as_intervals(first, last, energy.n)
    place = np.arange(energy.n)
    singles = burst_energy(energy, place, place).reshape(*energy.shape, *[1] * first.ndim, energy.n)
    apart = np.where((first[..., None] <= place) & (place <= last[..., None]), singles, 0)
    whole = np.reshape(energy.evaluate(energy.hard_bits), singles.shape[:-1])
    margin = _ROUNDING * (abs(whole) + abs(np.where(np.isinf(apart), 0, apart)).sum(axis=-1))
    return burst_energy(energy, first, last) < apart.sum(axis=-1) - margin


def _as_intervals(first: ArrayLike, last: ArrayLike, n: int) -> tuple[Integers, Integers]:
    low, high = np.asarray(first), np.asarray(last)
    shape = common_shape(first=low.shape, last=high.shape)
    whole = low.dtype.kind in "iu" and high.dtype.kind in "iu"
    if not (whole and ((low >= 0) & (low <= high) & (high < n)).all()):
        raise ValueError(f"an interval needs integers with 0 <= first <= last <= {n - 1}")
    return np.broadcast_to(low, shape), np.broadcast_to(high, shape)
