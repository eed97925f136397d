"""Algorithm 1 of the paper for words that come in any order, and for any membership test.

Python drives the loop, since it calls the user's functions. The queried set is a `Trie`, so the
tails are exact under the true energy whatever the order. All masses here are logarithms.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import codes
from _tcsogrand.arguments import Reals
from _tcsogrand.bits import Bits
from _tcsogrand.jit import kernel
from siso._exact.kernels import Workspace, new_workspace, start_set
from siso._exact.syndrome_trellis import along_word, syndrome_trellis, take_logs, to_steps
from siso._exact.trie import bitwise_outside, insert, total_outside, with_room
from siso._models.blocks import Blocks
from siso._models.mass import log_sum
from siso._models.trellis import edge_costs
from siso._ordered.algorithm import SUMMARY, Outputs
from siso._ordered.rules import Rules, list_is_full, occupancy, tail_is_small, with_unqueried

_LOGS = np.bool_(True)
_FIRST_ROOM = 64  # words


class Block(NamedTuple):
    """One block's edge costs, the energy that contradicts a known bit, and its running totals."""

    cost: Reals
    limit: float
    summary: NDArray[Any]  # one SUMMARY; until `_finish`, `listed_mass` is a logarithm


def search_in_any_order(
    blocks: Blocks,
    code: codes.Code,
    parity: int,
    rules: Rules,
    candidates: Callable[[int], Iterable[Bits]],
) -> tuple[Outputs, Reals]:
    """Decode each block from ``candidates(block)``, batches of distinct words in code order.

    Also returns the logarithm of the sum of the squared tail weights.
    """
    n, windows = blocks.table.shape[1:]
    trellis = syndrome_trellis(np.ones((parity, n), np.uint8), blocks.energy.order)
    room = _FIRST_ROOM
    work = new_workspace(trellis, windows, room)
    summary, app = np.zeros(len(blocks), SUMMARY), np.empty((len(blocks), n))
    log_squares, lists = np.empty(len(blocks)), []
    for row in range(len(blocks)):
        block = Block(np.empty((n, windows)), blocks.limit[row], summary[row : row + 1])
        _begin(work, block, blocks.llr, blocks.table, blocks.offset, row)
        hits = [np.empty((0, n), np.uint8)]
        for words in _one_by_one_for_an_oracle(code, candidates(row)):
            needed = int(block.summary["queries"][0]) + len(words)
            if needed > room:
                room = 2 * needed
                work = work._replace(trie=with_room(work.trie, room, n))
            sent, member = blocks.in_sent_order(words), code.contains(words)
            stop = _query(work, block, rules, sent, member)
            if member.any():
                hits.append(sent[member])
            if stop:
                break
        listed = np.concatenate(hits)
        weights = np.empty(len(listed))
        log_squares[row] = _finish(work, block, rules, listed, weights, app[row])
        lists.append((listed, weights))
    return _gathered(summary, app, lists), log_squares


def _one_by_one_for_an_oracle(code: codes.Code, batches: Iterable[Bits]) -> Iterable[Bits]:
    """A user's test must not see a word that lies beyond the last query."""
    if isinstance(code, codes.OracleCode):
        return (word[None] for words in batches for word in words)
    return batches


def _gathered(summary: NDArray[Any], app: Reals, lists: list[tuple[Bits, Reals]]) -> Outputs:
    (count, n), room = app.shape, summary["hits"].max(initial=0)
    word, codewords = np.zeros((count, n), np.uint8), np.zeros((count, room, n), np.uint8)
    probabilities = np.zeros((count, room))
    for row, (listed, weights) in enumerate(lists):
        if len(listed):
            word[row] = listed[weights.argmax()]
            codewords[row, : len(listed)] = listed
            probabilities[row, : len(listed)] = np.exp(weights)
    summary["p_correct"] = probabilities.max(axis=1, initial=0)
    return Outputs(summary, word, app, codewords, probabilities)


@kernel
def _begin(work: Workspace, block: Block, llr: Reals, table: Reals, offset: Bits, row: int) -> None:
    steps = work.paths.steps
    edge_costs(llr, table, offset, row, block.cost)
    edge_costs(llr, table, offset, row, steps)
    take_logs(steps, to_steps(steps, work.forward, work.backward, work.marginals))
    block.summary[0].log_total = start_set(work, _LOGS)
    block.summary[0].listed_mass = -math.inf


@kernel
def _query(
    work: Workspace, block: Block, rules: Rules, words: Bits, member: NDArray[np.bool_]
) -> bool:
    """Query `words` until a rule is met, and say if one was. `member` is cut down to the hits."""
    summary, stop = block.summary[0], False
    for index in range(len(words)):
        word = words[index]
        member[index] &= not stop and along_word(block.cost, word, _LOGS) < block.limit
        if stop:
            continue
        insert(work.trie, work.paths, word, _LOGS)
        summary.queries += 1
        if member[index]:
            summary.hits += 1
            weight = along_word(work.paths.steps, word, _LOGS)
            summary.listed_mass = log_sum(summary.listed_mass, weight)
        queries, hits, tail = summary.queries, summary.hits, work.trie.outside[0]
        stop = (
            queries >= rules.max_queries
            or list_is_full(rules, hits)
            or tail_is_small(
                rules, queries, hits, summary.listed_mass, tail, summary.log_total, _LOGS
            )
        )
    return stop


@kernel
def _finish(
    work: Workspace, block: Block, rules: Rules, listed: Bits, weights: Reals, app: Reals
) -> float:
    """Write the log APP of each `listed` word, the LLRs and the summary. Returns log squares."""
    summary, steps, masses = block.summary[0], work.paths.steps, work.masses
    tail, density = work.trie.outside[0], occupancy(rules, summary.queries, summary.hits, _LOGS)
    # Masses are taken relative to the largest, lest huge logarithms swallow a factor of two.
    largest, total = density + tail, -math.inf
    for hit in range(len(listed)):
        weights[hit] = along_word(steps, listed[hit], _LOGS)
        largest = max(largest, weights[hit])
    for hit in range(len(listed)):
        weights[hit] -= largest
        total = log_sum(total, weights[hit])
    denominator = with_unqueried(total, density, tail - largest, _LOGS)
    bitwise_outside(work.trie, work.paths, masses, _LOGS)
    for i in range(len(app)):
        for bit in range(2):
            mass = -math.inf
            for hit in range(len(listed)):
                mass = log_sum(mass, weights[hit]) if listed[hit, i] == bit else mass
            masses[i, bit] = with_unqueried(mass, density, masses[i, bit] - largest, _LOGS)
        app[i] = masses[i, 0] - masses[i, 1]
    for hit in range(len(listed)):
        weights[hit] -= denominator
    summary.informed = summary.hits > 0 or density + tail > rules.log_density - block.limit
    summary.p_miss = math.exp(density + (tail - largest) - denominator) if summary.hits else 1.0
    summary.listed_mass = math.exp(summary.listed_mass - summary.log_total)
    summary.log_tail, summary.occupancy = tail - summary.log_total, math.exp(density)
    for i in range(len(steps)):
        for window in range(steps.shape[1]):
            steps[i, window] *= 2
    return total_outside(work.trie, work.paths, masses, _LOGS) - 2 * summary.log_total
