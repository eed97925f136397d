"""Which decoder suits a code."""

from typing import Any

import codes
from siso._covered.choice.defaults import component_cover, suits_dual
from siso._covered.decoder import CoveredSOGRAND, DualMAP
from siso._exact.decoder import ExactMAP
from siso._exact.syndrome_trellis import trellis_width
from siso._protocol.cosets import split_coset
from siso._protocol.membership import check_component

_NARROW_TRELLIS = 5  # One of 2^5 states takes about as long as a list by elimination, and is exact.


def component_for(code: Any) -> CoveredSOGRAND | ExactMAP:
    """The decoder that `iterative.IterativeDecoder` gives this code, for use in a loop of your own.

    It is `DualMAP` for a Hamming-like code, `ExactMAP` for one with many checks and a narrow
    trellis, and else `CoveredSOGRAND` with the short list that suits the code and its input.

    >>> import codes
    >>> component_for(codes.ebch(64, 57))
    DualMAP(ebch(64,57))
    >>> component = component_for(codes.ebch(64, 51))
    >>> component, component.listing, component.flips
    (CoveredSOGRAND(ebch(64,51), listing='auto'), 'table', 2)
    """
    given, code = code, split_coset(code)[0]
    check_component(code)
    if not isinstance(code, codes.LinearCode):
        raise ValueError("a component needs a linear code; use TailCalibratedSOGRAND for others")
    if suits_dual(code):
        return DualMAP(given)
    cover = component_cover(code, "soft")
    partial = cover.listing == "elimination" and cover.flips < code.k
    if partial and trellis_width(code.independent_H) <= _NARROW_TRELLIS:
        return ExactMAP(given)
    return CoveredSOGRAND(given, listing="auto")
