"""Tail-Calibrated SOGRAND."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import codes
from _tcsogrand.arguments import Integers, Reals, as_count, as_tolerance, common_shape
from _tcsogrand.bits import Bits
from _tcsogrand.simd import LANES
from siso._models.blocks import Blocks
from siso._models.energy import Energy, as_energy
from siso._ordered.algorithm import Outputs, decode_blocks, new_outputs
from siso._ordered.any_order import search_in_any_order
from siso._ordered.enumerators import Enumerator, words_by_energy, words_by_enumerator
from siso._ordered.lanes import search_component
from siso._ordered.listing import make_details
from siso._ordered.rules import Rules, make_rules
from siso._ordered.short.kernels import decode_short, short_lanes, short_plan
from siso._protocol.advice import guessing_shortfall, warn_once
from siso._protocol.cosets import BlockDecoder, coset_word, flipped_input, flipped_output
from siso._protocol.fallback import with_fallback
from siso._protocol.lanes import LaneComponent, Request
from siso._protocol.membership import check_component, membership
from siso._protocol.output import SoftOutput, Work, soft_output

MAX_QUERIES = 100_000_000


class TailCalibratedSOGRAND(BlockDecoder[SoftOutput]):
    """Soft-in/soft-out decoding of any short binary code: Algorithm 1 of the paper.

    It queries words in order of their energy until the first of its rules is met, and estimates
    what the unqueried words hold from their exact mass. One decoder may serve several threads.

    Args:
        code: a linear code, a `codes.RandomCodebook` or a `codes.OracleCode`.
        list_size: stop at this many codewords. 1 is first-hit decoding; None turns the rule off.
        eta: stop when the list is not empty and p_miss is at most this. None turns the rule off.
        max_queries: stop after this many queries.
        use_parity: if all codewords have even weight, query and count only even words.
        exact_stop: stop at the very query that meets a rule. With False, a long search tests the
            rules between energy steps, so it may query a little further, never past `max_queries`.
        abandon: stop, even with an empty list, when the tail mass T_q is at most this (Theorem 4).
        enumerator: your own query order. It is called with the `Energy` of one block, prior
            included, and yields distinct noise patterns z of shape (n,); the words queried are
            ``energy.hard_bits ^ z``. With `use_parity` and an even code, odd words are passed over.

    >>> import codes
    >>> decoder = TailCalibratedSOGRAND(codes.hamming(7, 4))
    >>> out = decoder.decode([3.1, 2.2, -0.4, 4.0, 1.9, 2.8, 3.3])
    >>> out.word
    array([0, 0, 0, 0, 0, 0, 0], dtype=uint8)
    >>> bool(out.app[2] > 0 and out.p_miss < 0.01)
    True
    """

    def __init__(
        self,
        code: codes.Code,
        *,
        list_size: int | None = 4,
        eta: float | None = 1e-4,
        max_queries: int = 20_000,
        use_parity: bool = True,
        exact_stop: bool = True,
        abandon: float | None = None,
        enumerator: Enumerator | None = None,
    ) -> None:
        code = self._linear_part(code)
        check_component(code)
        if not (enumerator is None or callable(enumerator)):
            raise ValueError(
                "enumerator must be a function that takes an Energy and yields noise patterns, "
                f"not {type(enumerator).__name__}"
            )
        self.code = code
        self.list_size = None if list_size is None else as_count(list_size, "list_size")
        self.eta = as_tolerance(eta, "eta")
        self.max_queries = as_count(max_queries, "max_queries", most=MAX_QUERIES)
        self.use_parity = bool(use_parity)
        self.exact_stop = bool(exact_stop)
        self.abandon = as_tolerance(abandon, "abandon")
        self.enumerator = enumerator
        self._membership = membership(code)

    def decode(
        self,
        channel: Energy | ArrayLike,
        prior: ArrayLike | None = None,
        syndrome: ArrayLike | None = None,
        *,
        details: bool = False,
        ordering: Energy | ArrayLike | None = None,
    ) -> SoftOutput:
        """Decode an `Energy` or channel LLRs (..., n), with a priori LLRs `prior` (..., n).

        With a `syndrome` (..., rows of H), the words are those with ``H @ word = syndrome``.
        With `details`, the result also has the list, the tail and the paper's bounds; that takes
        many times as long.

        `ordering` is an approximate energy, or LLRs, that sets the order of the queries together
        with `prior`. Weights and tails still come from `channel`, as they do with an enumerator.
        Both of these, and an `OracleCode`, run in Python one block at a time and report no `work`.
        """
        if (word := coset_word(self.code, self.coset, syndrome)) is None:
            return self._decode_in_code(channel, prior, details, ordering)
        order = None if ordering is None else flipped_input(ordering, None, word)[0]
        output = self._decode_in_code(*flipped_input(channel, prior, word), details, order)
        return flipped_output(output, word)

    def _decode_in_code(
        self,
        channel: Energy | ArrayLike,
        prior: ArrayLike | None,
        details: bool = False,
        ordering: Energy | ArrayLike | None = None,
    ) -> SoftOutput:
        energy = as_energy(channel, self.code.n)
        blocks = Blocks(energy, prior)
        if self._membership is not None and self.enumerator is None and ordering is None:
            out = self._search(blocks) if details else self._search_shortly(blocks)
            work = _work(out.summary)
            listing = self._listing(blocks, out.summary) if details else None
        else:
            candidates = self._candidates(energy, blocks, prior, ordering)
            listing = search_in_any_order(
                blocks, self.code, self._parity, self._rules(), candidates
            )
            out, work = listing[0], None
        summary = out.summary
        if (summary["queries"][summary["hits"] == 0] >= self.max_queries).any():
            warn_once(self, guessing_shortfall(self.code, self.max_queries))
        unqueried = self._rules().candidates - summary["queries"]
        return soft_output(
            blocks,
            word=out.word,
            found=summary["hits"] > 0,
            app=out.app,
            p_miss=summary["p_miss"].copy(),
            p_correct=summary["p_correct"].copy(),
            queries=summary["queries"].copy(),
            informed=summary["informed"],
            work=work,
            exhausted=(summary["queries"] >= self.max_queries) & (summary["hits"] == 0),
            details=make_details(blocks, *listing, unqueried) if details and listing else None,
        )

    def __repr__(self) -> str:
        names = ("list_size", "eta", "max_queries", "use_parity", "exact_stop", "abandon")
        settings = ", ".join(f"{name}={getattr(self, name)}" for name in names)
        if self.enumerator is not None:
            settings += f", enumerator={getattr(self.enumerator, '__name__', self.enumerator)}"
        return f"{type(self).__name__}({self.code!r}, {settings})"

    @property
    def _parity(self) -> int:
        return int(self.use_parity and self.code.is_even)

    def _rules(self) -> Rules:
        candidates = 1 << (self.code.n - self._parity)
        settings = self.list_size, self.eta, self.abandon, self.max_queries, self.exact_stop
        return make_rules(self.code.size, candidates, *settings)

    def _lane_kernel(self, request: Request) -> LaneComponent | None:
        if self._membership is None or self.enumerator is not None:
            return None
        warn_once(self, guessing_shortfall(self.code, self.max_queries))
        return self._search_lanes(request.order)

    def _search_lanes(self, order: int | None = None) -> LaneComponent:
        """The search of one block after another. Given an `order`, the short one comes first."""
        assert self._membership is not None
        given = self._membership, self._parity, self._rules()
        general, plan = search_component(*given), order is not None and short_plan(*given, order)
        if not plan:
            return general
        return with_fallback(LaneComponent(short_lanes, *plan, steady=math.inf), general)

    def _search_shortly(self, blocks: Blocks) -> Outputs:
        """Search 16 blocks at a time, and then one at a time those that need more."""
        assert self._membership is not None
        code = self._membership._replace(columns=blocks.in_sent_order(self._membership.columns))
        plan = short_plan(code, self._parity, self._rules(), blocks.energy.order)
        if plan is None:
            return self._search(blocks)
        out, done = new_outputs(len(blocks), self.code.n, 0), np.empty(len(blocks), bool)
        blocks.run(decode_short, *plan, blocks.marginals(), out, done, multiple=LANES)
        if len(rest := np.flatnonzero(~done)):
            for whole, part in zip(out, self._search(blocks.picked(rest)), strict=True):
                whole[rest] = part
        return out

    def _search(self, blocks: Blocks, room: int = 0, queries: Integers | None = None) -> Outputs:
        """Run the kernel, with `room` for that many codewords a block.

        `queries` replaces the stopping rules by a query count for each block.
        """
        assert self._membership is not None
        code = self._membership._replace(columns=blocks.in_sent_order(self._membership.columns))
        rules = self._rules()
        if queries is None:
            queries = np.full(len(blocks), rules.max_queries)
        else:
            rules = rules._replace(list_size=0, eta=0.0, abandon=0.0)
        out = new_outputs(len(blocks), self.code.n, room)
        blocks.run(decode_blocks, blocks.limit, code, self._parity, rules, queries, out)
        return out

    def _listing(self, blocks: Blocks, summary: NDArray[Any]) -> tuple[Outputs, Reals]:
        """Search again for the lists, and for the log of the summed squared tail weights."""
        listing = self._search(blocks, room=int(summary["hits"].max(initial=0)))
        # Doubling the energy squares every weight and keeps their order.
        squares = self._search(blocks.doubled(), queries=summary["queries"].copy()).summary
        return listing, squares["log_tail"] + squares["log_total"] - 2 * summary["log_total"]

    def _candidates(
        self,
        energy: Energy,
        blocks: Blocks,
        prior: ArrayLike | None,
        ordering: Energy | ArrayLike | None,
    ) -> Callable[[int], Iterator[Bits]]:
        """A function that gives the words to query in each block."""
        if ordering is not None and self.enumerator is not None:
            raise ValueError("this decoder has an enumerator, so it cannot take an ordering too")
        energy = energy if ordering is None else as_energy(ordering, self.code.n)
        if common_shape(channel=blocks.shape, ordering=energy.shape) != blocks.shape:
            raise ValueError(f"ordering has batch shape {energy.shape}; expected {blocks.shape}")
        known = np.zeros(self.code.n) if prior is None else np.asarray(prior)
        energy = energy.with_prior(np.broadcast_to(known, (*blocks.shape, self.code.n)))

        def candidates(row: int) -> Iterator[Bits]:
            block = energy[np.unravel_index(row, blocks.shape)]
            if self.enumerator is None:
                return words_by_energy(block, self._parity, self.max_queries)
            return words_by_enumerator(block, self._parity, self.enumerator)

        return candidates


def _work(summary: NDArray[Any]) -> Work:
    removals = summary["removals"].copy()
    # Each removal prices the next child of the old pattern and of the new one.
    return Work(
        summary["queries"].copy(), 2 * removals + 1, removals, summary["preparation"].copy()
    )
