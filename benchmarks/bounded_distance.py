"""The textbook decoders of hard decisions, as references: one BCH block, and iterations of it.

They share no code with the project. The field is the one of the code's notation, by default.
"""

from types import SimpleNamespace
from typing import Any

import numba
import numpy as np

import codes

_FIELDS = {3: 0xB, 4: 0x13, 5: 0x25, 6: 0x43, 7: 0x89, 8: 0x11D, 9: 0x211, 10: 0x409, 11: 0x805}


def bch_tables(code: codes.LinearCode) -> tuple[Any, ...] | None:
    """The powers of alpha, their logs, t, and whether the last bit is a parity bit.

    None unless the code is `bch` or `ebch` as they are by default, shortened or not.
    """
    extended = int(code.is_even)
    length = code.n - extended
    for degree, field in _FIELDS.items():
        size, power = (1 << degree) - 1, [1]
        while len(power) < size:
            power.append(min(2 * power[-1], 2 * power[-1] ^ field))
        powers, exponents = np.array(power), np.arange(length)[::-1]
        roots, t = set(), 0
        while length <= size and 2 * t + 1 < size:
            terms = code.G[:, :length] * powers[exponents * (2 * t + 1) % size]
            if np.bitwise_xor.reduce(terms, axis=1).any():
                break
            roots, t = roots | {(2 * t + 1 << shift) % size for shift in range(degree)}, t + 1
        if t and len(roots) == length - code.k:
            return powers, np.append(-1, np.argsort(powers)), t, extended
    return None


@numba.njit(cache=True)
def _correct(word: Any, powers: Any, logs: Any, t: int, extended: int) -> None:
    """Berlekamp-Massey and Chien's search, in place. A word that they fail on stays as it is."""
    size, length = len(powers), len(word) - extended
    syndromes = np.zeros(2 * t + 1, np.int64)
    for i in np.flatnonzero(word[:length]):
        for j in range(1, 2 * t + 1):
            syndromes[j] ^= powers[(length - 1 - i) * j % size]
    sigma, before = np.zeros(2 * t + 2, np.int64), np.zeros(2 * t + 2, np.int64)
    sigma[0] = before[0] = last = gap = 1
    degree = 0
    for step in range(1, 2 * t + 1):
        miss = syndromes[step]
        for j in range(1, degree + 1):
            if sigma[j] and syndromes[step - j]:
                miss ^= powers[(logs[sigma[j]] + logs[syndromes[step - j]]) % size]
        if miss:
            old = sigma.copy()
            for j in range(len(sigma) - gap):
                if before[j]:
                    sigma[j + gap] ^= powers[(logs[before[j]] + logs[miss] - logs[last]) % size]
            if 2 * degree < step:
                degree, before, last, gap = step - degree, old, miss, 0
        gap += 1
    flips = np.zeros(len(word), np.uint8)
    for i in range(length if 0 < degree <= t else 0):
        value = 0
        for j in range(degree + 1):
            if sigma[j]:
                value ^= powers[(logs[sigma[j]] - (length - 1 - i) * j) % size]
        flips[i] = value == 0
    if flips.sum() == degree:
        flips[-1] ^= extended & (word.sum() + degree)
        if flips.sum() <= t:
            word ^= flips


@numba.njit(cache=True)
def _correct_all(words: Any, checks: Any, powers: Any, logs: Any, t: int, extended: int) -> None:
    for word in words:
        for bits in checks:
            part = word[bits]
            _correct(part, powers, logs, t, extended)
            word[bits] = part


def _decisions(channel: Any) -> Any:
    return np.array(channel.hard_bits if hasattr(channel, "hard_bits") else channel < 0, np.uint8)


class BoundedDistance:
    """Decodes a block, or each check of a graph in turn for that many `passes`."""

    def __init__(self, code: Any, passes: int = 20) -> None:
        checks = [(code, np.arange(code.n))]
        if isinstance(code, codes.TannerCode):
            checks = [(code.component(check), code.bits(check)) for check in code.checks]
        self._code, self._passes = code, passes if len(checks) > 1 else 1
        self._kinds = [
            (np.array([bits for own, bits in checks if own == part]), *_tables_of(part))
            for part in dict.fromkeys(part for part, _ in checks)
        ]

    def decode(self, channel: Any) -> SimpleNamespace:
        words = _decisions(channel)
        going = np.arange(len(words))
        for _ in range(self._passes):
            part = words[going]
            for kind in self._kinds:
                _correct_all(part, *kind)
            changed = (part != words[going]).any(axis=1)
            words[going], going = part, going[changed]
        return SimpleNamespace(word=words)


class BoundedDistanceWindow:
    """Decodes each check of a stream `passes` times, in the order of `iterative.WindowDecoder`."""

    def __init__(self, code: codes.CoupledCode, passes: int = 3) -> None:
        self._code, self._passes, self._tables = code, passes, _tables_of(code.checks[0][0])
        self._checks = np.array([bits for _, bits in code.checks])

    def decode(self, channel: Any) -> SimpleNamespace:
        n, memory = self._code.n, self._code.memory
        words = np.pad(_decisions(channel), ((0, 0), (memory * n, 0)))
        periods = words.shape[1] // n - memory
        for tick in range(periods + self._passes * memory):
            for period in range(tick, tick - self._passes * memory, -memory):
                if 0 <= period < periods:
                    _correct_all(words, self._checks + (period + memory) * n, *self._tables)
                    words[:, : memory * n] = 0
        return SimpleNamespace(word=words[:, memory * n :])


def _tables_of(code: codes.LinearCode) -> tuple[Any, ...]:
    if (tables := bch_tables(code)) is None:
        raise ValueError(f"{code} is no BCH code in the default order")
    return tables
