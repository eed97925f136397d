"""The compiled forms of the functions of `siso.lanes`, for vectors and for plain numbers."""

import math
from typing import Any

import numpy as np
from numba import types

from _tcsogrand import simd, vector_math
from _tcsogrand.jit import helper, inlined_for
from _tcsogrand.simd import Vector, lanes_where, store, to_float, where
from _tcsogrand.vector_math import clip, log_ratio, new_rows, sort_rows
from _tcsogrand.vector_types import VectorType
from siso._lanes import mode
from siso._lanes.vector_arrays import as_rows, as_vectors
from siso._protocol.weakest import SPARE_KEYS, position_of, sort_weakest

_LEAST_POWER, _MOST_POWER, _LEAST_FLOAT = -87.0, 88.0, 2e-38


@helper
def _exp(x: Vector) -> Vector:
    power = vector_math.exp(clip(to_float(x), _MOST_POWER))
    return where(x < _LEAST_POWER, 0.0, where(x <= _MOST_POWER, power, x * np.inf))


@helper
def _log(x: Vector) -> Vector:
    value = log_ratio(to_float(x), to_float(1.0))
    return where(x >= 0.0, where(x < _LEAST_FLOAT, -np.inf, where(x < np.inf, value, x)), np.nan)


@helper
def _weakest_of_lanes(llr: Any, count: int) -> Any:
    taken, keys = max(min(count, len(llr)), 0), new_rows(len(llr) + SPARE_KEYS)
    mask = sort_weakest(as_rows(llr), taken, keys)
    positions = np.empty((taken, simd.LANES), np.int32)
    for rank in range(taken):
        store(positions, rank, position_of(keys, rank, mask))
    return as_vectors(positions)


@helper
def _weakest_of_one(llr: Any, count: int) -> Any:
    taken = max(min(count, len(llr)), 0)
    positions = np.empty(taken + 1, np.int64)
    for i in range(len(llr)):
        place = min(i, taken)
        while place and abs(llr[positions[place - 1]]) > abs(llr[i]):
            positions[place] = positions[place - 1]
            place -= 1
        positions[place] = i
    return positions[:taken]


@helper
def _min_star(a: float, b: float) -> float:
    gap = abs(a - b)
    return min(a, b) - (math.log1p(math.exp(-gap)) if gap < np.inf else 0.0)


# For each function, its form for vectors and its form for numbers.
_FORMS = {
    "where": (lambda mask, a, b: where(mask != 0, a, b), lambda mask, a, b: a if mask else b),
    "any_lane": (lambda mask: lanes_where(mask != 0) != 0, lambda mask: bool(mask)),
    "minimum": (lambda a, b: simd.minimum(a, b), lambda a, b: min(a, b)),
    "maximum": (lambda a, b: simd.maximum(a, b), lambda a, b: max(a, b)),
    "exp": (lambda x: _exp(x), lambda x: np.exp(x)),
    "log": (lambda x: _log(x), lambda x: np.log(x)),
    "min_star": (
        lambda a, b: vector_math.min_star(to_float(a), to_float(b)),
        lambda a, b: _min_star(a, b),
    ),
    "weakest": (
        lambda llr, count: _weakest_of_lanes(llr, count),
        lambda llr, count: _weakest_of_one(llr, count),
    ),
    "sort": (lambda values: sort_rows(as_rows(values)), lambda values: values.sort()),
}


def define(functions: dict[str, Any]) -> None:
    """Teach numba the `functions` of `siso.lanes`, which are given by name."""
    mode.define(functions["full"], functions["scratch"])
    for name, forms in _FORMS.items():
        inlined_for(functions[name])(_chooser(*forms, first_only=name == "where"))


def _chooser(for_vectors: Any, for_numbers: Any, first_only: bool) -> Any:
    """With `first_only`, the first argument alone decides."""

    def choose(*given: Any, **named: Any) -> Any:
        kinds = (x.dtype if isinstance(x, types.Array) else x for x in (*given, *named.values()))
        are_vectors = [isinstance(kind, VectorType) for kind in kinds]
        return for_vectors if any(are_vectors[: 1 if first_only else None]) else for_numbers

    return choose
