"""Any periodic map of checks onto a stream."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from _tcsogrand.arguments import as_integer
from _tcsogrand.bits import Bits, as_bits, read_only
from codes._algebra.encoder import copy_runs, runs_of
from codes._algebra.matrix import as_indices
from codes._code import Code
from codes._coupled.parity import Check, apply_rules, find_rules
from codes._graphs.tanner import TannerCode
from codes._graphs.wiring import as_component, from_checks, wire
from codes._limits import MAX_BITS, check_size
from codes._linear import LinearCode, fingerprint_of


class CoupledCode(Code):
    """An endless stream in which every period of `n` bits has the same checks.

    `n` and `k` are those of one period. Streams of whole periods lie on the last axis of an array,
    and any leading axes are a batch. Bits before the start of a stream are zeros.

    Args:
        n: the bits of a period.
        checks: pairs (component, bits in position order). Bits 0 to n - 1 are the period's own,
            and negative ones count back from its start.
        message_positions: where a period carries its message; by default as early as it can.
        startup: the checks of this many first periods take all earlier bits as zeros.

    >>> import codes
    >>> code = CoupledCode(2, [(codes.spc(3), [-2, 0, 1])])  # A convolutional code
    >>> code.encode([1, 0, 0, 1])
    array([1, 1, 0, 1, 0, 0, 1, 1], dtype=uint8)
    """

    def __init__(
        self,
        n: int,
        checks: Iterable[tuple[LinearCode, Any]],
        *,
        message_positions: Iterable[int] | None = None,
        startup: int = 0,
    ) -> None:
        self._n = as_integer(n, "n", 1, MAX_BITS)
        self._checks = tuple(_as_check(index, pair, self.n) for index, pair in enumerate(checks))
        if not self._checks:
            raise ValueError("a coupled code needs at least one check")
        check_size((self.memory + 1) * self.n, sum(len(bits) for _, bits in self._checks))
        self._startup = as_integer(startup, "startup", 0, self.memory)
        given = None
        if message_positions is not None:
            given = as_indices(message_positions, "message_positions")
            if len(np.intersect1d(given, np.arange(self.n))) < len(given):
                raise ValueError(f"message_positions must be different bits from 0 to {self.n - 1}")
        self._rules = find_rules(self.n, self._checks, given)
        free = np.setdiff1d(np.arange(self.n), self._rules.targets)
        if given is not None and len(given) != len(free):
            raise ValueError(f"a period has {len(free)} message bits, not {len(given)}")
        self._positions = free if given is None else given
        if not self.k:
            raise ValueError("the checks leave no message bits; use components of a higher rate")

    @property
    def k(self) -> int:
        """The message bits of a period."""
        return len(self._positions)

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """The pairs (component, bits) of a period."""
        return tuple((part, read_only(bits.copy())) for part, bits in self._checks)

    @cached_property
    def memory(self) -> int:
        """How many periods a check reaches back."""
        return max(-(min(int(bits.min()) for _, bits in self._checks) // self.n), 0)

    @property
    def startup(self) -> int:
        """The first periods, whose checks take all earlier bits as zeros."""
        return self._startup

    @property
    def message_positions(self) -> np.ndarray:
        """Where a period carries its message (k,)."""
        return self._positions.copy()

    @cached_property
    def fingerprint(self) -> str:
        """32 hex digits that identify the map and the encoder, on any machine."""
        checks = [each for part, bits in self._checks for each in (*part._identity(), bits)]
        return fingerprint_of([self.n, self.startup, self._positions, *checks])

    def encode(self, message: ArrayLike, *, after: ArrayLike | None = None) -> Bits:
        """The streams (..., periods * n) of messages (..., periods * k).

        To go on with a stream, pass it as `after`. Its last `memory` periods are enough.
        """
        messages = _periods(message, "message", self.k)
        words = np.zeros((*messages.shape[:-1], self.n), np.uint8)
        copy_runs(
            messages.reshape(-1, self.k), self._runs[:, [1, 0, 2]].copy(), words.reshape(-1, self.n)
        )
        return _joined(self._follow(words, after, write=True)[0])

    def extract(self, word: ArrayLike) -> Bits:
        """The messages (..., periods * k) of streams (..., periods * n). Checks are not tested."""
        words = _periods(word, "word", self.n)
        messages = self._extract(words.reshape(-1, self.n))
        return _joined(messages.reshape(*words.shape[:-1], self.k))

    def contains(self, word: ArrayLike) -> Any:
        """Whether each stream (..., periods * n) meets all its checks."""
        found = self.satisfied(word).all(axis=-1)
        return found if found.ndim else bool(found)

    def satisfied(self, word: ArrayLike, *, after: ArrayLike | None = None) -> NDArray[np.bool_]:
        """Whether each period (..., periods) meets its checks. `after` is as for `encode`."""
        return self._follow(_periods(word, "word", self.n), after, write=False)[1]

    def tanner(self, periods: int) -> TannerCode:
        """The start of the stream as a finite code. Check i of period p is the node (p, i).

        A check that reaches back before the start has its component shortened. The last `memory`
        periods lack the checks that would follow, and are protected far less.
        """
        count = as_integer(periods, "periods", 1)
        check_size(count * self.n, count * sum(len(bits) for _, bits in self._checks))
        checks, shortened = {}, {}
        for period in range(count):
            for index, (part, bits) in enumerate(self._checks):
                kept = bits >= (0 if period < self.startup else -period * self.n)
                if not kept.all():
                    key = part, kept.tobytes()
                    if key not in shortened:
                        shortened[key] = part._restricted(kept)
                    part = shortened[key]
                checks[period, index] = part, bits[kept] + period * self.n
        code = TannerCode._from_wiring(from_checks(count * self.n, checks.values(), checks))
        return code._named(self._notation and f"tanner({self._notation},{count})")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CoupledCode) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    @cached_property
    def _runs(self) -> np.ndarray:
        return runs_of(self._positions)

    def _repeated(self, bits: np.ndarray, n: int) -> TannerCode:
        """The checks of a period again and again, on these of `n` bits: a decoder's window."""
        parts = [part for part, _ in self._checks]
        kinds = np.tile(np.arange(len(parts)), len(bits) // sum(part.n for part in parts))
        return TannerCode._from_wiring(wire(n, parts, kinds, bits, limited=False))

    def _follow(
        self, words: Bits, after: ArrayLike | None, *, write: bool
    ) -> tuple[Bits, NDArray[np.bool_]]:
        """Set or test the parity bits of periods (..., periods, n)."""
        *batch, count, n = words.shape
        past = _periods(np.zeros((*batch, 0)) if after is None else after, "after", n)
        if past.shape[:-2] != tuple(batch):
            raise ValueError(f"after has batch shape {past.shape[:-2]}; expected {tuple(batch)}")
        known, memory = min(past.shape[-2], self.memory), self.memory
        streams = np.zeros((*batch, memory + count, n), np.uint8)
        streams[..., memory - known : memory, :] = past[..., past.shape[-2] - known :, :]
        streams[..., memory:, :] = words
        holds = np.empty((math.prod(batch), count), np.bool_)
        flat = streams.reshape(len(holds), memory + count, n)
        apply_rules(self._rules, flat, memory, self.startup - known, write, holds)
        return streams[..., memory:, :], holds.reshape(*batch, count)

    def _contains(self, words: Bits) -> np.ndarray:
        return np.asarray(self.contains(words))

    def _encode(self, messages: Bits) -> Bits:
        return self.encode(messages)

    def _extract(self, words: Bits) -> Bits:
        messages = np.empty((len(words), self.k), np.uint8)
        copy_runs(words, self._runs, messages)
        return messages


def _as_check(index: int, pair: Any, n: int) -> Check:
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise ValueError(f"check {index} must be a pair (code, bit indices)")
    part = as_component(pair[0], f"the code of check {index}")
    bits = as_indices(pair[1], f"the bits of check {index}")
    if len(np.unique(bits)) != part.n or len(bits) != part.n:
        raise ValueError(f"check {index} needs {part.n} different bits for its code {part.name}")
    if not 0 <= bits.max() < n:
        raise ValueError(
            f"the last bit of check {index} is {bits.max()}; it must be in the check's own period, "
            f"from 0 to {n - 1}"
        )
    return part, bits


def _periods(values: ArrayLike, name: str, length: int) -> Bits:
    bits = as_bits(values, name)
    if bits.shape[-1] % length:
        raise ValueError(
            f"{name} must have whole periods of {length} bits on its last axis, but its shape is "
            f"{bits.shape}"
        )
    return bits.reshape(*bits.shape[:-1], bits.shape[-1] // length, length)


def _joined(periods: Bits) -> Bits:
    return periods.reshape(*periods.shape[:-2], periods.shape[-2] * periods.shape[-1])
