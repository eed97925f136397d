"""Linear maps on 64 words at once.

A slice is a uint64 that holds one bit position of 64 words, so one XOR serves them all. A batch
(words, n) of bits becomes an array (groups, n) of slices.
"""

from typing import NamedTuple

import numpy as np

from _tcsogrand.bits import Bits
from _tcsogrand.jit import kernel


class Sums(NamedTuple):
    """Steps in order: step i sets `targets[i]` to the XOR of `sources[starts[i]:starts[i + 1]]`."""

    targets: np.ndarray
    starts: np.ndarray
    sources: np.ndarray

    @classmethod
    def of(
        cls, starts: np.ndarray, sources: np.ndarray, targets: np.ndarray | None = None
    ) -> "Sums":
        """Steps with the index type of the kernels. By default step i writes position i."""
        targets = np.arange(len(starts) - 1) if targets is None else targets
        return cls(targets.astype(np.uint32), starts.astype(np.uint32), sources.astype(np.uint32))

    def substitute(self, slices: np.ndarray) -> None:
        """Run the steps in place, so that each may use the results of those before."""
        _run(self.targets, self.starts, self.sources, slices, slices)

    def apply(self, slices: np.ndarray) -> np.ndarray:
        """The sums as a new array (groups, steps)."""
        sums = np.empty((len(slices), len(self.targets)), np.uint64)
        _run(self.targets, self.starts, self.sources, slices, sums)
        return sums

    def pull_back(self, weights: np.ndarray, inputs: np.ndarray) -> None:
        """The transposed map: last step first, add the weight of each target to its sources."""
        _run_transposed(self.targets, self.starts, self.sources, weights, inputs)


def to_slices(words: Bits) -> np.ndarray:
    """Slices (groups, n) of words (count, n); the last group is filled with zero words."""
    slices = np.zeros((-(-len(words) // 64), words.shape[1]), np.uint64)
    _interleave(words, slices)
    return slices


def from_slices(slices: np.ndarray, count: int) -> Bits:
    """The first `count` words of `slices`."""
    words = np.empty((count, slices.shape[1]), np.uint8)
    _deinterleave(np.ascontiguousarray(slices), words)
    return words


def multiply(packed: np.ndarray, slices: np.ndarray) -> np.ndarray:
    """The product of a dense packed matrix with each sliced word: (groups, rows)."""
    product = np.zeros((len(slices), len(packed)), np.uint64)
    _multiply(packed.view(np.uint8), np.ascontiguousarray(slices), product)
    return product


@kernel
def _run(
    targets: np.ndarray,
    starts: np.ndarray,
    sources: np.ndarray,
    read: np.ndarray,
    write: np.ndarray,
) -> None:
    for group in range(len(read)):
        for step in range(len(targets)):
            total = np.uint64(0)
            for entry in range(np.uint64(starts[step]), np.uint64(starts[step + 1])):
                total ^= read[group, sources[entry]]
            write[group, targets[step]] = total


@kernel
def _run_transposed(
    targets: np.ndarray,
    starts: np.ndarray,
    sources: np.ndarray,
    read: np.ndarray,
    write: np.ndarray,
) -> None:
    for step in range(len(targets) - 1, -1, -1):
        for entry in range(starts[step], starts[step + 1]):
            write[sources[entry]] ^= read[targets[step]]


@kernel
def _interleave(words: Bits, slices: np.ndarray) -> None:
    for word in range(len(words)):
        group, lane = word >> 6, np.uint64(word & 63)
        for bit in range(words.shape[1]):
            slices[group, bit] |= np.uint64(words[word, bit]) << lane


@kernel
def _deinterleave(slices: np.ndarray, words: Bits) -> None:
    # Narrowing to bytes is the costly part, so it is done once for eight words.
    octets = np.empty(words.shape[1], np.uint8)
    for word in range(len(words)):
        if word & 7 == 0:
            group, lane = word >> 6, np.uint64(word & 63)
            for bit in range(len(octets)):
                octets[bit] = slices[group, bit] >> lane
        mask = np.uint8(1 << (word & 7))
        for bit in range(len(octets)):
            words[word, bit] = np.uint8(octets[bit] & mask) != 0


@kernel
def _multiply(octets: np.ndarray, slices: np.ndarray, product: np.ndarray) -> None:
    """The method of four Russians: tabulate the 256 sums of every eight inputs."""
    inputs = slices.shape[1]
    tables = np.zeros((32, 256), np.uint64)
    for group in range(len(slices)):
        for first in range(0, (inputs + 7) >> 3, len(tables)):
            count = min(len(tables), ((inputs + 7) >> 3) - first)
            for table in range(count):
                for bit in range(min(8, inputs - 8 * (first + table))):
                    value = slices[group, 8 * (first + table) + bit]
                    for lower in range(1 << bit):
                        tables[table, (1 << bit) + lower] = tables[table, lower] ^ value
            for row in range(len(octets)):
                total = product[group, row]
                for table in range(count):
                    total ^= tables[table, octets[row, np.uint64(first + table)]]
                product[group, row] = total
