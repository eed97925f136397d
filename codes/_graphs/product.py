"""Product codes of any dimension."""

import math
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from codes._algebra.encoder import Encoder, ProductEncoder
from codes._graphs.tanner import TannerCode
from codes._graphs.wiring import as_component, wire
from codes._limits import check_size
from codes._linear import LinearCode


class ProductCode(TannerCode):
    """The Tanner code that `product` builds. It encodes factor by factor, without H or G."""

    def __init__(self, factors: Sequence[LinearCode]) -> None:
        if len(factors) < 2:
            raise ValueError(f"a product needs at least two codes, not {len(factors)}")
        flat: list[LinearCode] = []
        for index, factor in enumerate(factors):
            as_component(factor, f"factor {index} of a product")
            flat += factor.factors if isinstance(factor, ProductCode) else [factor]
        self._factors = tuple(flat)
        lengths = [factor.n for factor in flat]
        n = math.prod(lengths)
        check_size(n, edges=n * len(flat))
        counts = [n // length for length in lengths]
        check_size(n, rows=sum(counts))
        bits = [_lines(np.arange(n), lengths, axis).ravel() for axis in range(len(flat))]
        names: list[Hashable] = [
            (_axis_name(axis), line) for axis, count in enumerate(counts) for line in range(count)
        ]
        kinds = np.repeat(np.arange(len(flat)), counts)
        self._assemble(wire(n, flat, kinds, np.concatenate(bits), names), (), ())
        self._notation = _notation(flat)

    @property
    def factors(self) -> tuple[LinearCode, ...]:
        """The code along each axis, the row code first."""
        return self._factors

    def with_message(self, positions: str | Iterable[int]) -> Self:
        """As for any linear code. "first" and "last" say where each factor has its message."""
        if not isinstance(positions, str):
            return super().with_message(positions)
        code: Any = ProductCode([factor.with_message(positions) for factor in self.factors])
        return code.puncture(self.punctured) if len(self.punctured) else code

    @property
    def _has_chosen_message(self) -> bool:
        chosen = self._message is not None or any(f._has_chosen_message for f in self.factors)
        return chosen and self._encoder.systematic

    @property
    def _row_count(self) -> int:
        return int(self._first_rows()[-1])

    @cached_property
    def _encoder(self) -> Encoder:
        return ProductEncoder([factor._encoder for factor in self.factors])

    def _content(self) -> list[Any]:
        return [*super()._content(), len(self.factors)]  # Its graph alone gives another encoder.

    def _violations(self, slices: np.ndarray) -> np.ndarray:
        lengths = [factor.n for factor in self.factors]
        failed = np.zeros(len(slices), np.uint64)
        for axis, factor in enumerate(self.factors):
            lines = factor._violations(_lines(slices, lengths, axis))
            failed |= np.bitwise_or.reduce(lines.reshape(len(slices), self.n // factor.n), axis=1)
        return failed


def product(*factors: LinearCode) -> ProductCode:
    """The product of a row code, a column code, and any further codes.

    Rows are sent one after another: row i, column j is `word[i * row_code.n + j]`, and messages
    are laid out likewise. Each further code runs along a slower axis. The checks are
    ("row", i), then ("column", j), then ("axis2", l) and so on.

    >>> import codes
    >>> code = product(codes.ebch(32, 26), codes.ebch(32, 26))
    >>> code, code.n, code.k
    (ebch(32,26)^2, 1024, 676)
    """
    return ProductCode(factors)


def _lines(words: np.ndarray, lengths: Sequence[int], axis: int) -> np.ndarray:
    """The lines of words (..., n) along an axis, one a row."""
    blocks = words.reshape(-1, lengths[axis], math.prod(lengths[:axis]))
    return np.ascontiguousarray(blocks.transpose(0, 2, 1)).reshape(-1, lengths[axis])


def _axis_name(axis: int) -> str:
    return ("row", "column")[axis] if axis < 2 else f"axis{axis}"


def _notation(factors: Sequence[LinearCode]) -> str | None:
    names = [factor._notation or "" for factor in factors]
    if not all(names):
        return None
    return f"{names[0]}^{len(names)}" if len(set(names)) == 1 else "*".join(names)
