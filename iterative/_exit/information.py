"""Mutual information between bits and their LLRs."""

import numpy as np
from numpy.typing import ArrayLike

from _tcsogrand.arguments import as_reals
from _tcsogrand.bits import as_bits

_BINS_PER_OCTAVE = 4
_OCTAVES = 40  # on either side of 1


def mutual_information(llr: ArrayLike, bits: ArrayLike) -> float:
    """The information, from 0 to 1, that an LLR holds on its bit, over two arrays of one shape.

    It counts wrong signs in bins of |llr|, so the LLRs may be scaled or miscalibrated. They must
    treat 0 and 1 alike. With 100,000 values the bias is below 0.002.

    >>> mutual_information([9.0, -9.0, 0.0, 0.0], [0, 1, 0, 1])
    0.5
    """
    values, sent = as_reals(llr, "llr"), np.asarray(bits)
    if values.shape != sent.shape or not values.size:
        raise ValueError(
            f"llr and bits need one shape that is not empty; got {values.shape} and {sent.shape}"
        )
    values, sent = values.ravel(), as_bits(sent.ravel(), "bits")
    octaves = np.log2(abs(values).clip(2.0**-_OCTAVES, 2.0**_OCTAVES)) + _OCTAVES
    bins = (_BINS_PER_OCTAVE * octaves).astype(np.intp)
    count = np.bincount(bins)
    errors = np.bincount(bins, np.where(values == 0, 0.5, (values < 0) != sent))
    split = np.stack([errors, count - errors])
    shares = np.where(split > 0, split / np.maximum(count, 1), 1.0)
    return float(1 + (split * np.log2(shares)).sum() / values.size)
