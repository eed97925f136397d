"""The mass of the paths of a `SyndromeTrellis` that lie outside any given set of words.

The set is a trie. Every other path leaves it at exactly one node and is free from there, so its
mass is a sum of positive terms, however close to everything the set is.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Reals
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing, kernel
from siso._exact.syndrome_trellis import SyndromeTrellis, close_check, fill_endings
from siso._models.mass import nothing, plus, times, unit

# A trie node with its place in the trellis, and the weight of the prefix that leads there.
_PLACE = np.dtype([("node", "i8"), ("state", "i8"), ("syndrome", "i8"), ("weight", "f8")])


class Trie(NamedTuple):
    """The workspace. Node 0 is the root, so as a child it means none."""

    children: NDArray[np.int32]  # (nodes, 2)
    outside: Reals  # the chance of going on from a node to a path that is not in the set
    used: NDArray[np.int64]  # one number: nodes taken
    places: NDArray[Any]  # scratch: two rows of _PLACE


class Paths(NamedTuple):
    """One block's steps on a trellis, with the table from `fill_endings`."""

    trellis: SyndromeTrellis
    steps: Reals
    endings: Reals
    stages: Reals  # scratch: (2, states, syndromes)


@kernel
def new_trie(words: int, n: int) -> Trie:
    """Allocate for that many words of `n` bits."""
    nodes = words * n + 1
    places = np.empty((2, max(words, n)), _PLACE)
    return Trie(np.empty((nodes, 2), np.int32), np.empty(nodes), np.empty(1, np.int64), places)


def with_room(trie: Trie, words: int, n: int) -> Trie:
    """A copy that has room for more words."""
    larger, used = new_trie(words, n), trie.used[0]
    larger.children[:used], larger.outside[:used] = trie.children[:used], trie.outside[:used]
    return larger._replace(used=trie.used.copy())


@kernel
def new_paths(trellis: SyndromeTrellis, windows: int) -> Paths:
    """Allocate for an energy with 2^(m+1) `windows`."""
    n, states, syndromes = len(trellis.columns), windows // 2, 1 << trellis.width
    endings = np.empty((n + 1, states, syndromes))
    return Paths(trellis, np.empty((n, windows)), endings, np.empty((2, states, syndromes)))


@borrowing
def clear(trie: Trie, paths: Paths) -> None:
    """Start from the empty set. ``trie.outside[0]`` is always the mass outside the set."""
    trie.children[0, 0] = trie.children[0, 1] = 0
    trie.outside[0], trie.used[0] = paths.endings[0, 0, 0], 1


@borrowing
def _follow(paths: Paths, i: int, place: Any, bit: int) -> tuple[int, int, float]:
    """The state and the syndrome after `bit`, and its step."""
    window = 2 * place.state + bit
    state = window & (paths.endings.shape[1] - 1)
    return state, place.syndrome ^ (bit * paths.trellis.columns[i]), paths.steps[i, window]


@borrowing
def _outside(trie: Trie, paths: Paths, i: int, place: Any, bit: int, logs: bool) -> float:
    """The chance of going on from a node with `bit` to a path that is not in the set."""
    state, syndrome, step = _follow(paths, i, place, bit)
    child = trie.children[place.node, bit]
    return times(
        step, trie.outside[child] if child else paths.endings[i + 1, state, syndrome], logs
    )


@borrowing(inline=False)
def insert(trie: Trie, paths: Paths, word: Bits, logs: bool) -> None:
    """Add a word, which must be a path of the trellis, to the set."""
    route = trie.places[0]
    node = state = syndrome = 0
    for i in range(len(word)):
        place, bit = route[i], word[i]
        place.node, place.state, place.syndrome = node, state, syndrome
        if not trie.children[node, bit]:
            trie.children[node, bit] = fresh = trie.used[0]
            trie.children[fresh, 0] = trie.children[fresh, 1] = 0
            trie.used[0] += 1
        node = trie.children[node, bit]
        state, syndrome, _ = _follow(paths, i, place, bit)
    trie.outside[node] = nothing(logs)
    for i in range(len(word) - 1, -1, -1):
        mass = nothing(logs)
        for value in range(2):
            mass = plus(mass, _outside(trie, paths, i, route[i], value, logs), logs)
        trie.outside[route[i].node] = mass


@borrowing
def _advance_free(paths: Paths, i: int, masses: Reals, logs: bool) -> None:
    """Take the prefixes that have left the trie over stage i, and write what crosses its edges."""
    before, after = paths.stages[i & 1], paths.stages[~i & 1]
    last, column = len(before) - 1, np.uint64(paths.trellis.columns[i])
    _empty(after, logs)
    zero = one = nothing(logs)
    for state in range(last + 1):
        even, odd = 2 * state, 2 * state + 1
        row, to_zero, to_one = before[state], after[even & last], after[odd & last]
        end_zero, end_one = paths.endings[i + 1, even & last], paths.endings[i + 1, odd & last]
        step_zero, step_one = paths.steps[i, even], paths.steps[i, odd]
        for syndrome in range(np.uint64(len(row))):
            flipped = syndrome ^ column
            by_zero = times(row[syndrome], step_zero, logs)
            by_one = times(row[syndrome], step_one, logs)
            to_zero[syndrome] = plus(to_zero[syndrome], by_zero, logs)
            to_one[flipped] = plus(to_one[flipped], by_one, logs)
            zero = plus(zero, times(by_zero, end_zero[syndrome], logs), logs)
            one = plus(one, times(by_one, end_one[flipped], logs), logs)
    masses[0], masses[1] = zero, one


@borrowing
def _empty(stage: Reals, logs: bool) -> None:
    for state in range(len(stage)):
        for syndrome in range(stage.shape[1]):
            stage[state, syndrome] = nothing(logs)


@borrowing(inline=False)
def bitwise_outside(trie: Trie, paths: Paths, masses: Reals, logs: bool) -> None:
    """Write ``masses[i, a]``, the mass of the paths outside the set whose bit i is a."""
    root, count = trie.places[0, 0], 1
    root.node, root.state, root.syndrome, root.weight = 0, 0, 0, unit(logs)
    _empty(paths.stages[0], logs)
    for i in range(len(masses)):
        _advance_free(paths, i, masses[i], logs)
        free, deeper, following = paths.stages[~i & 1], trie.places[~i & 1], 0
        for place in trie.places[i & 1, :count]:
            for bit in range(2):
                mass = times(place.weight, _outside(trie, paths, i, place, bit, logs), logs)
                masses[i, bit] = plus(masses[i, bit], mass, logs)
                state, syndrome, step = _follow(paths, i, place, bit)
                weight = times(place.weight, step, logs)
                if trie.children[place.node, bit]:
                    child = deeper[following]
                    child.node, child.weight = trie.children[place.node, bit], weight
                    child.state, child.syndrome = state, syndrome
                    following += 1
                else:
                    free[state, syndrome] = plus(free[state, syndrome], weight, logs)
        close_check(free, paths.trellis.closing[i], nothing(logs))
        count = following


@borrowing
def total_outside(trie: Trie, paths: Paths, masses: Reals, logs: bool) -> float:
    """The mass outside the set after the steps have changed. `masses` is scratch."""
    fill_endings(paths.trellis, paths.steps, paths.endings, logs)
    bitwise_outside(trie, paths, masses, logs)
    # Only the last position is free of `trie.outside`, which is still that of the old steps.
    return plus(masses[-1, 0], masses[-1, 1], logs)
