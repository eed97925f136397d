"""The candidate words of one block, as batches (count, n) of distinct words in code order."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from _tcsogrand.bits import Bits, as_bits
from siso._models.blocks import Blocks
from siso._models.energy import Energy
from siso._ordered.algorithm import decode_blocks, new_outputs
from siso._ordered.rules import make_rules
from siso._protocol.membership import Membership

Enumerator = Callable[[Energy], Iterable[ArrayLike]]

_FIRST_BATCH = 64


def words_by_energy(energy: Energy, parity: int, most: int) -> Iterator[Bits]:
    """At least the `most` words of lowest energy, in order; with `parity`, the even ones."""
    seen: set[bytes] = set()
    count = min(_FIRST_BATCH, most)
    while True:
        words = _best_words(energy, parity, count)
        fresh = [word.tobytes() not in seen for word in words]
        yield words[np.array(fresh, bool)]
        if len(words) < count or count == most:
            return
        seen.update(word.tobytes() for word in words)
        count = min(4 * count, most)


def _best_words(energy: Energy, parity: int, count: int) -> Bits:
    """The list that Algorithm 1 makes in `count` queries, if every word is a codeword."""
    blocks, candidates = Blocks(energy, None), 1 << (energy.n - parity)
    every_word = Membership(np.zeros(energy.n, np.uint64), np.zeros(1, np.uint64))
    rules = make_rules(candidates, candidates, None, None, None, count, True)
    out = new_outputs(1, energy.n, rules.max_queries)
    budget = np.full(1, rules.max_queries)
    blocks.run(decode_blocks, blocks.limit, every_word, parity, rules, budget, out)
    words = blocks.bits_out(out.codewords[:, : out.summary["hits"][0]])
    with np.errstate(over="ignore"):
        return words[np.argsort(energy.evaluate(words), kind="stable")]


def words_by_enumerator(energy: Energy, parity: int, enumerator: Enumerator) -> Iterator[Bits]:
    """The words of a user's noise patterns, one at a time; with `parity`, the even ones."""
    patterns, hard_bits = enumerator(energy), energy.hard_bits
    if not isinstance(patterns, Iterable):
        raise ValueError(
            f"the enumerator returned {type(patterns).__name__}; it must yield noise patterns"
        )
    first_seen: dict[bytes, int] = {}
    for index, pattern in enumerate(patterns):
        name = f"pattern {index} of the enumerator"
        noise = as_bits(pattern, name)
        if noise.shape != (energy.n,):
            raise ValueError(f"{name} has shape {noise.shape}; expected ({energy.n},)")
        earlier = first_seen.setdefault(noise.tobytes(), index)
        if earlier != index:
            raise ValueError(f"{name} repeats pattern {earlier}; each may come only once")
        word = hard_bits ^ noise
        if not (parity and word.sum() % 2):
            yield word[None]
