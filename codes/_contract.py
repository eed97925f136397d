"""All that the packages above may use of `codes` beyond its public names: codes as arrays."""

from collections.abc import Hashable

import numpy as np

from codes._algebra import gf2
from codes._coupled.code import CoupledCode
from codes._graphs.tanner import TannerCode
from codes._graphs.wiring import Wiring


def wiring_of(code: TannerCode) -> Wiring:
    return code._wiring


def check_number(code: TannerCode, check: Hashable) -> int:
    """The place of a node in ``code.checks``. An unknown one is an error."""
    return code._index(check)


def is_check(code: TannerCode, node: object) -> bool:
    try:
        return node in code._indices
    except TypeError:
        return False


def reduced(checks: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Independent rows for the same code, and their pivots, which are sought in this order."""
    pivots = gf2.row_reduce(rows := gf2.pack(checks), columns)
    return gf2.unpack(rows[: len(pivots)], checks.shape[1]), pivots


def repeated(code: CoupledCode, bits: np.ndarray, n: int) -> TannerCode:
    """The checks of a period again and again, on these of `n` bits: a decoder's window."""
    return code._repeated(bits, n)
