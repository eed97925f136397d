"""The list of a frame: its codeword, those of any retries, and the neighbours of each.

Each is weighed by its true energy. That is the paper's list one level up, and `risk` adds the tail.
"""

import math
import mmap
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from _tcsogrand.jit import borrowing, kernel
from _tcsogrand.simd import LANES, Rows, bit_count, lane_min, load, minimum, splat, store
from iterative._engine.memory import Memory, flip_cost
from iterative._polish.log_posterior import negative_log_posterior, posterior_room
from iterative._polish.neighbours import (
    MOST_NEIGHBOURS,
    SUMMED_NEIGHBOURS,
    Checks,
    Neighbours,
    Words,
    find_neighbours,
    find_weakest,
    new_neighbours,
    peel,
    scramble,
)
from iterative._polish.outer import (
    LEAST_GAIN,
    Axes,
    Outer,
    count_corners,
    cross,
    new_outer,
    search_from,
)

# What a survey finds of a frame. Weights are relative to its word, and leave the word out.
#   LISTED: the weight of the other codewords. TEMPERED: the same at the temperature `_TEMPERATURE`.
#   NEG_LOG_POSTERIOR: -log P(word) under channel and prior alone. GAINED: the nats that moving has
# gained.
#   RETRIES, SEARCHES: how many were made, the latter for a product's neighbours.
LISTED, TEMPERED, NEG_LOG_POSTERIOR, GAINED, RETRIES, SEARCHES, FINDINGS = range(7)
WEAK_BITS, SEEDS, USUAL_CORNERS = range(3)  # of `Frames.work`
_LEAST, _LENGTH, _DIFFERING = range(3)  # of `_List.state`
_Trial = tuple[np.uint64, float]  # the key and the energy of the word in `_List.trial`
# A frame gets one more search for each so many corners among its weakest bits, beyond the usual.
CORNER_BITS, _CORNERS_A_SEED, _MOST_CORNER_SEEDS = 16, 10, 6
_MOST_SEEDS, _NEAR = 32, 0.1
_MOST_WORDS = 1 + _MOST_SEEDS + MOST_NEIGHBOURS + (1 << SUMMED_NEIGHBOURS)  # of one look
_DEEP_SEEDS = 6  # A frame that gets so many searches gets a second look, by the channel alone.
# With memory, an LLR without its neighbours' terms is a rough guide to a bit's cost at first
# order, and none beyond.
_COUPLED_SHARE, _TIE_SHARE = 0.3, 0.02
_TEMPERATURE = 3.0
_HUGE_PAGES = 1 << 22  # bytes, from which NumPy asks for them
_FORGOTTEN = 45.0  # nats behind the best, from which a codeword is left off the list
LEAST_DOUBT = 1e-4  # Below this weight of rivals, a frame's `doubts` are left as zeros.
_UNLIKELY = math.log(100 / LEAST_DOUBT)  # nats behind the best, from which a word adds no doubts


class Code(NamedTuple):
    """What a survey needs of the code."""

    signatures: Words
    checks: Checks
    axes: Axes


class Frames(NamedTuple):
    """One row for each frame. `doubts` is the weight of the rivals that differ at each bit."""

    start: Rows
    word: Bits
    app: Rows
    work: Integers  # the weak bits to eliminate, those to search from, and the usual corners
    findings: Reals
    doubts: Rows
    limit: float  # of a credible NEG_LOG_POSTERIOR


class Retries(NamedTuple):
    """The frames to survey. Number i has the rows ``starts[i]:starts[i + 1]`` of codewords."""

    numbers: Integers
    starts: Integers
    word: Bits
    app: Rows


def new_frames(
    start: Rows, word: Bits, app: Rows, work: ArrayLike, limit: float = np.inf
) -> Frames:
    """Frames that await their survey."""
    findings, doubts = np.zeros((len(start), FINDINGS)), _mostly_zeros(start)
    return Frames(start, word, app, np.asarray(work, np.int64), findings, doubts, limit)


def _mostly_zeros(like: Rows) -> Rows:
    """Zeros for a few scattered rows. NumPy's huge pages would have all rows cleared."""
    if like.nbytes < _HUGE_PAGES:
        return np.zeros(like.shape, like.dtype)
    return np.ndarray(like.shape, like.dtype, mmap.mmap(-1, like.nbytes, access=mmap.ACCESS_COPY))


def no_retries(frames: Frames, numbers: Integers) -> Retries:
    """The frames with these numbers, on their own."""
    return Retries(numbers, np.zeros(len(numbers) + 1, np.int64), frames.word[:0], frames.app[:0])


class _List(NamedTuple):
    """The workspace. Energies count from the frame's first word, and weights from the least."""

    near: Neighbours
    outer: Outer
    reliability: Rows
    trial: Bits
    best: Bits
    keys: NDArray[np.uint64]  # the XOR of the hashes of the bits that differ from the first
    energies: Reals
    differing: Reals  # the weight of the words that differ from the first at each bit
    state: Reals  # the least energy, the length of the list, and whether `differing` is in use
    scratch: Rows


@borrowing(inline=False)
def _flip(memory: Memory, frames: Frames, number: int, word: Bits, bit: int) -> float:
    """Flip one bit of `word`, and return what that adds to its energy."""
    change = flip_cost(memory, number, word, bit)
    word[bit] ^= 1
    return change + (frames.start[number, bit] if word[bit] else -frames.start[number, bit])


@borrowing(inline=False)
def _enter(first: Bits, key: np.uint64, energy: float, work: _List) -> bool:
    """Put the word in `trial` on the list. False if it was there already."""
    least, length = work.state[_LEAST], int(work.state[_LENGTH])
    if not energy < least + _FORGOTTEN:
        return True
    for entry in range(length):
        if work.keys[entry] == key:
            return False
    work.keys[length], work.energies[length], work.state[_LENGTH] = key, energy, length + 1
    if energy < least + _UNLIKELY:
        weight = math.exp(min(least - energy, 0.0))
        fading = math.exp(min(energy - least, 0.0)) * work.state[_DIFFERING]
        for bit in range(len(first)):
            differs = first[bit] != work.trial[bit]
            work.differing[bit] = work.differing[bit] * fading + weight * differs
        work.state[_DIFFERING] = 1.0
    for bit in range(len(first) if energy < least else 0):
        work.best[bit] = work.trial[bit]
    work.state[_LEAST] = min(least, energy)
    return True


@borrowing
def _enter_outer(
    memory: Memory, frames: Frames, number: int, bits: Integers, at: _Trial, work: _List
) -> _Trial:
    """List the word that differs from `trial` in these bits. `trial` becomes it if it is better."""
    key, energy = at
    for bit in bits:
        energy += _flip(memory, frames, number, work.trial, bit)
        key ^= scramble(bit)
    _enter(frames.word[number], key, energy, work)
    gains = energy < at[1] - LEAST_GAIN
    for bit in bits:
        work.trial[bit] ^= not gains
        work.outer.cost[bit] *= -1 if gains else 1
    return (key, energy) if gains else at


@borrowing(inline=False)
def _list_outer(
    axes: Axes,
    memory: Memory,
    frames: Frames,
    number: int,
    weak: Integers,
    seeds: int,
    at: _Trial,
    work: _List,
) -> _Trial:
    """Search a product's neighbours of `trial`, and move it to any better one.

    It starts from that many of the `weak` bits, and from more if the weakest form corners.
    """
    outer, trial, start = work.outer, work.trial, frames.start[number]
    corners = count_corners(axes, weak[:CORNER_BITS], outer) - frames.work[number, USUAL_CORNERS]
    seeds += min(max(corners, 0) // _CORNERS_A_SEED, _MOST_CORNER_SEEDS)
    if not seeds:
        return at
    for bit in range(len(trial)):
        outer.cost[bit] = -start[bit] if trial[bit] else start[bit]
    usual, begun, tried = _usual_cost(memory, number, trial, outer.cost), 0, 0
    for rank in range(min(len(weak), 63)):
        if begun >= min(seeds, _MOST_SEEDS):
            break
        if (tried >> rank) & 1:
            continue
        cost = search_from(
            axes, weak[rank], begun, usual, work.reliability, memory, number, trial, outer
        )
        begun, size = begun + 1, cross(axes, -1, outer) if cost < np.inf else 0
        frames.findings[number, SEARCHES] += 1
        if not size:
            continue
        before, at = at[1], _enter_outer(memory, frames, number, outer.crossings[:size], at, work)
        seeds += 2 * (at[1] < before)
        # A word that is as near as a tie explains why its bits are weak.
        for other in range(min(len(weak), 63) if abs(cost) < _NEAR * usual * size else 0):
            for index in range(size):
                tried |= (outer.crossings[index] == weak[other]) << other
    return at


@borrowing
def _usual_cost(memory: Memory, number: int, word: Bits, cost: Rows) -> float:
    """Of flipping a bit, from a few that are spread over the frame."""
    total, count = 0.0, 0
    for bit in range(0, len(word), len(word) // 32 | 1):
        if cost[bit] < np.inf:
            total, count = total + cost[bit] + flip_cost(memory, number, word, bit), count + 1
    return total / max(count, 1)


@borrowing(inline=False)
def _list_near(
    code: Code,
    memory: Memory,
    frames: Frames,
    number: int,
    word: Bits,
    app: Rows,
    work: _List,
) -> None:
    """List a codeword and its neighbours."""
    first, trial = frames.word[number], work.trial
    key, energy = np.uint64(0), 0.0
    for bit in range(len(word)):
        trial[bit] = first[bit]
    is_first = work.state[_LENGTH] == 0
    if not is_first:
        for bit in range(len(word)):
            if word[bit] != first[bit]:
                energy += _flip(memory, frames, number, trial, bit)
                key ^= scramble(bit)
        if not _enter(first, key, energy, work):
            return
    else:
        work.keys[0], work.energies[0], work.state[_LENGTH] = key, energy, 1
    looks = 1 + (is_first and frames.work[number, SEEDS] >= _DEEP_SEEDS)
    for look in range(looks):
        if look:
            _rank_by_channel(memory, frames, number, app, work)
        else:
            _rank_by_app(
                _COUPLED_SHARE * len(memory.coupling[:1]) if memory.node else 1.0,
                frames.start[number],
                word,
                app,
                work,
            )
        weak = work.near.weak
        count = find_weakest(work.reliability[: len(word)], frames.work[number, WEAK_BITS], weak)
        if len(code.axes.lengths):
            seeds, at = frames.work[number, SEEDS] * is_first, (key, energy)
            key, energy = _list_outer(
                code.axes, memory, frames, number, weak[:count], seeds, at, work
            )
        _list_sums(code, memory, frames, number, count, (key, energy), work)


@borrowing
def _rank_by_app(share: float, start: Rows, word: Bits, app: Rows, work: _List) -> None:
    """Counting a `share` of the channel again puts first the bits that decoding has overturned."""
    for bit in range(len(word)):
        cost = np.float32(share) * (-start[bit] if word[bit] else start[bit])
        work.reliability[bit] = max(abs(app[bit]) + cost, np.float32(0))


@borrowing
def _rank_by_channel(memory: Memory, frames: Frames, number: int, app: Rows, work: _List) -> None:
    """Many iterations make the APP of a wrong word large too. Here it only breaks ties."""
    start, word, costs = frames.start[number], work.trial, work.reliability
    for bit in range(len(word)):
        cost = -start[bit] if word[bit] else start[bit]
        costs[bit] = cost + np.float32(_TIE_SHARE) * abs(app[bit])
    if memory.node:
        for bit in range(len(word)):
            costs[bit] += flip_cost(memory, number, word, bit)
    store(costs, len(word), np.inf)
    least = splat(np.inf)
    for first in range(0, len(word), LANES):
        least = minimum(least, load(costs, first))
    lowest = lane_min(least)
    if lowest < np.inf:
        for bit in range(len(word)):
            costs[bit] -= lowest


@borrowing
def _list_sums(
    code: Code, memory: Memory, frames: Frames, number: int, count: int, at: _Trial, work: _List
) -> None:
    """List the words that differ from `trial` on the weak bits alone. It ends as it was."""
    near, energy, members = work.near, at[1], 0
    count = peel(code.checks, count, near)
    found = find_neighbours(code.signatures, count, near)
    for rank in range(count if found else 0):
        near.weak[members], near.member_of[members] = near.weak[rank], near.member_of[rank]
        members += near.member_of[rank] != 0
    hashes, costs = near.sums[0], near.sums[1].view(np.float64)  # Elimination is done with them.
    for rank in range(members):
        bit = near.weak[rank]
        hashes[rank] = scramble(bit)
        costs[rank] = -frames.start[number, bit] if work.trial[bit] else frames.start[number, bit]
    # A Gray code goes through the sums of the first neighbours, and then each other one is tried.
    summed, mask = min(found, SUMMED_NEIGHBOURS), 0
    for step in range(1, (1 << summed) + found - summed + (found > 0)):
        single = summed + step - (1 << summed)
        wanted = step ^ (step >> 1) if single < summed else (single < found) << single
        other = _summed(near.member_of[:members], wanted, hashes, costs, at)
        # Without memory that is its energy, and only a likely word need be written out.
        if memory.node or not wanted or other[1] < work.state[_LEAST] + _UNLIKELY:
            for rank in range(members):
                if bit_count(near.member_of[rank] & (wanted ^ mask)) & 1:
                    energy += _flip(memory, frames, number, work.trial, near.weak[rank])
            mask, other = wanted, (other[0], energy)
        if wanted:
            _enter(frames.word[number], other[0], other[1], work)


@borrowing
def _summed(member_of: Integers, wanted: int, hashes: Words, costs: Reals, at: _Trial) -> _Trial:
    """Add the `wanted` neighbours to a word. It has no branch, since none could be predicted."""
    key, energy = at
    for rank in range(len(member_of)):
        flipped = bit_count(member_of[rank] & wanted) & 1
        key, energy = key ^ hashes[rank] * np.uint64(flipped), energy + costs[rank] * flipped
    return key, energy


@borrowing
def _conclude(frames: Frames, number: int, move: bool, work: _List) -> None:
    """Write a frame's weights, after moving it to the best word if that is wanted."""
    word, least, findings = frames.word[number], work.state[_LEAST], frames.findings[number]
    own, listed, tempered, skipped = least if move else 0.0, 0.0, 0.0, False
    was_listed = findings[LISTED] > 0
    for entry in range(int(work.state[_LENGTH])):
        if work.energies[entry] == own and not skipped:
            skipped = True
        else:
            listed += math.exp(min(own - work.energies[entry], 600.0))
            tempered += math.exp(min((own - work.energies[entry]) / _TEMPERATURE, 600.0))
    findings[LISTED], findings[TEMPERED] = listed, tempered
    findings[GAINED] -= own
    for bit in range(len(word) if was_listed else 0):
        frames.doubts[number, bit] = 0.0
    if not (work.state[_DIFFERING] and (listed > LEAST_DOUBT or own < 0)):
        return
    unit = math.exp(min(own - least, 600.0)) / (1 + listed)
    for bit in range(len(word)):
        share = work.differing[bit] * unit
        if own < 0 and work.best[bit] != word[bit]:
            # A changed bit gets the energy gained as its APP, so the word is still its signs.
            frames.app[number, bit] = own if work.best[bit] else -own
            word[bit], share = work.best[bit], 1 - share
        frames.doubts[number, bit] = share


@kernel
def survey(
    code: Code,
    memory: Memory,
    frames: Frames,
    retries: Retries,
    move: bool,
    first: int,
    stop: int,
) -> None:
    """Survey the frames ``retries.numbers[first:stop]``, whose words are codewords."""
    n, most = frames.start.shape[1], 0
    for index in range(first, stop):
        most = max(most, retries.starts[index + 1] - retries.starts[index])
    room, words = (most + 2) * _MOST_WORDS, np.empty(2 * n, np.uint8)
    singles = np.empty(n + LANES + posterior_room(memory, n), np.float32)
    reals = np.zeros(room + n + 3)
    work = _List(
        new_neighbours(code.checks),
        new_outer(code.axes, n),
        singles[: n + LANES],
        words[:n],
        words[n:],
        np.empty(room, np.uint64),
        reals[:room],
        reals[room : room + n],
        reals[room + n :],
        singles[n + LANES :],
    )
    for index in range(first, stop):
        _survey(code, memory, frames, retries, index, move, work)


@borrowing(inline=False)
def _survey(
    code: Code,
    memory: Memory,
    frames: Frames,
    retries: Retries,
    index: int,
    move: bool,
    work: _List,
) -> None:
    number = retries.numbers[index]
    word, findings = frames.word[number], frames.findings[number]
    work.state[_LEAST] = work.state[_LENGTH] = work.state[_DIFFERING] = 0.0
    findings[SEARCHES] = 0
    _list_near(code, memory, frames, number, word, frames.app[number], work)
    for row in range(retries.starts[index], retries.starts[index + 1]):
        _list_near(code, memory, frames, number, retries.word[row], retries.app[row], work)
    _conclude(frames, number, move, work)
    findings[NEG_LOG_POSTERIOR] = negative_log_posterior(
        memory, number, frames.start[number], word, frames.limit, work.scratch
    )
