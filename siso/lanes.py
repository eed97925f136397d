"""Functions for the rules of `siso.compiled`.

With ``lanes=True``, each ``llr[i]`` is a *vector* that holds bit i of 16 blocks, as 32-bit numbers.
Arithmetic, comparisons, bit operators, `abs`, `int` and `float` work on vectors. A comparison gives
a *mask*, which `where`, ``&``, ``|``, ``^`` and ``~`` take. An index that is a vector reads or
writes each block's own element.

All these functions work on plain numbers too. So you can debug a rule by calling it in Python, on
the LLRs of one block.

>>> import numpy as np
>>> weakest(np.array([3.0, -0.5, 2.0, 1.0]), 2).tolist()
[1, 3]
"""

from typing import Any

import numpy as np

from siso._lanes.functions import define

__all__ = [
    "any_lane",
    "exp",
    "full",
    "log",
    "maximum",
    "min_star",
    "minimum",
    "scratch",
    "sort",
    "weakest",
    "where",
]


def full(value: Any) -> Any:
    """A number as a vector, with that value for every block.

    A variable that starts as a number also becomes a vector once it is combined with one.
    """
    return value


def scratch(count: int, value: Any) -> Any:
    """A new array of `count` vectors that all start as `value`: floats, or else integers."""
    return np.full(count, value)


def where(mask: Any, a: Any, b: Any) -> Any:
    """`a` in the blocks where `mask` holds, and `b` in the others. Both are computed."""
    return np.where(mask, a, b)[()]


def any_lane(mask: Any) -> Any:
    """Whether `mask` holds in any block, for an ``if`` that skips work which no block needs.

    A block's result must not depend on the answer, or it will depend on its batch.
    """
    return bool(mask)


def minimum(a: Any, b: Any) -> Any:
    """The smaller of two values."""
    return np.minimum(a, b)


def maximum(a: Any, b: Any) -> Any:
    """The larger of two values."""
    return np.maximum(a, b)


def exp(x: Any) -> Any:
    """e^x. A vector is right to a relative 3e-7, and is 0 below -87 and infinite above 88."""
    return np.exp(x)


def log(x: Any) -> Any:
    """The natural logarithm. For a vector it is right to 1e-6 or 7 digits, and -inf below 2e-38."""
    return np.log(x)


def min_star(a: Any, b: Any) -> Any:
    """-log(e^-a + e^-b), the sum of two masses that are costs. A vector is right to 1e-5."""
    return -np.logaddexp(-a, -b)


def weakest(llr: Any, count: int) -> Any:
    """The positions of the `count` least reliable bits, with the weakest first.

    The earlier of two equal bits comes first. In a vector, sizes count as equal if they differ by
    less than about n / 10^7 of themselves.
    """
    return np.argsort(abs(llr), kind="stable")[:count]


def sort(values: Any) -> None:
    """Sort an array upwards in place, for each block."""
    values.sort()


define(globals())
