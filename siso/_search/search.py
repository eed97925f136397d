"""The search of a batch: its settings, its workspaces, and what it says when they fall short."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

import codes
from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.notices import warn
from _tcsogrand.simd import Rows
from _tcsogrand.threads import run_in_pieces
from siso._models.blocks import Blocks
from siso._protocol.advice import BudgetWarning, budget_advice
from siso._protocol.lane_batch import CERTAIN, LaneOutput
from siso._protocol.lanes import P_CORRECT, P_MISS, QUERIES, SETTLED
from siso._search.listing import new_trellis
from siso._search.posterior import new_posterior
from siso._search.rounds import OUTCOME, Outputs, Rules, Workspace, search_blocks
from siso._search.spectrum import excess_densities
from siso._search.sums import new_sums
from siso._search.tableau import Systematic, new_tableau, systematic
from siso._search.tail import new_cover

MOST_QUERIES = 1 << 24  # A float32 counts that far.
# A block that spends the default budget takes about 0.1 s, and a settled one about 1 ms.
DEFAULT_QUERIES, _SETTLED_QUERIES = 1 << 17, 1024
_MOST_STATES = 3 << 20  # of the energy, over all bits. Each takes about 330 bytes.
# The trellis may have this many nodes, of a byte each, for each word of the budget.
_NODES_A_QUERY, _FEWEST_NODES, _MOST_NODES = 256, 1 << 20, 1 << 28
_SLOWNESS = 32  # times that of a decoder in lanes, which keeps a piece short


def new_workspace(code: Systematic, order: int, stages: int, checks: int) -> Workspace:
    """For one thread, and a trellis of up to that many `stages` and `checks`."""
    n = len(code.slots)
    trellis = new_trellis(n, order, len(code.columns), stages, checks)
    return Workspace(
        new_posterior(n, order), new_tableau(code), new_cover(n, order), trellis, new_sums(n)
    )


class Search:
    """The settings of `CoveredSOGRAND` of the same names, with 0 for no `eta`."""

    def __init__(
        self, code: codes.LinearCode, eta: float, max_queries: int | None, refine: bool
    ) -> None:
        self.code, self.eta, self.max_queries, self.refine = code, eta, max_queries, refine
        self._idle: dict[int, list[Workspace]] = {}  # by memory order
        self._errors = self._lost = 0.0  # expected so far, and those of them for want of budget

    def silence(self) -> None:
        """Give no warning from now on."""
        self._errors = math.inf

    def go_on(
        self, picked: Callable[[Integers], Blocks], radius: int, out: LaneOutput
    ) -> NDArray[np.bool_]:
        """Search the blocks that `out` leaves in doubt. Returns which ones spent their budget.

        `out` is from a set with all words of up to `radius` flips, and `picked` gives its blocks.
        """
        figures, exhausted = out.figures, np.zeros(len(out.word), np.bool_)
        is_done = (figures[:, P_MISS] <= self.eta) | (figures[:, SETTLED] > self.refine)
        rows = np.flatnonzero(~is_done | (figures[:, P_CORRECT] == 0))
        if len(rows) or not self._idle:
            found = Outputs(
                np.zeros(len(rows), OUTCOME), out.word[rows], np.zeros(out.word[rows].shape)
            )
            found.outcome["p_correct"] = figures[rows, P_CORRECT]
            self._run(picked(rows), radius, found)
            exhausted[rows] = found.outcome["exhausted"] & (figures[rows, SETTLED] == 0)
            improved = found.outcome["improved"]
            rows, outcome, word, added = (part[improved] for part in (rows, *found))
            out.word[rows], out.code_extrinsic[rows] = word, added.clip(-CERTAIN, CERTAIN)
            for figure, name in (P_MISS, "p_miss"), (P_CORRECT, "p_correct"), (QUERIES, "queries"):
                figures[rows, figure] = outcome[name]
        self._account(figures, exhausted)
        return exhausted

    def _account(self, figures: Rows, exhausted: NDArray[np.bool_]) -> None:
        """Warn, once, when the budget is behind a real part of the errors so far."""
        self._errors += len(figures) - float(figures[:, P_CORRECT].sum(dtype=np.float64))
        if exhausted.any():
            self._lost += float(figures[exhausted, P_MISS].sum())
            if advice := budget_advice(self._lost, self._errors, self._budget):
                self.silence()
                message = f"CoveredSOGRAND expects to lose blocks of {self.code}: {advice}"
                warn(message, BudgetWarning, stacklevel=5)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": {}}

    @property
    def _budget(self) -> int:
        return self.max_queries or DEFAULT_QUERIES

    @cached_property
    def _checks(self) -> Systematic:
        return systematic(self.code.independent_H)

    @cached_property
    def _densities(self) -> Reals:
        return excess_densities(self.code.independent_H)

    def _run(self, blocks: Blocks, radius: int, out: Outputs) -> None:
        n, order, checks = self.code.n, blocks.energy.order, self._checks
        if n << order > _MOST_STATES:
            raise ValueError(
                f"the tail of {n} bits with memory order {order} needs over 1 GB; lower the order, "
                "or use TailCalibratedSOGRAND"
            )
        if blocks.positions is not None:
            pivots = np.argsort(blocks.positions)[checks.pivots]
            checks = Systematic(checks.columns, pivots, checks.slots[blocks.positions])
        nodes = min(max(self._budget * _NODES_A_QUERY, _FEWEST_NODES), _MOST_NODES)
        # Without memory the stages are the strong bits: k, and one for each check of the trellis.
        stages = n if order else min(self.code.k + nodes.bit_length(), n)
        most = min(max(nodes // (stages << order), 1).bit_length() - 1, len(checks.pivots))
        settled = (self.max_queries or _SETTLED_QUERIES) if self.refine else 0
        log_odds = math.log(self.eta / (1 - self.eta)) if self.eta else -math.inf
        rules = Rules(log_odds, self._budget, settled, most, self._densities, radius)
        idle = self._idle.get(order, [])
        self._idle = {order: idle}

        def piece(start: int, stop: int) -> None:
            work = None
            with suppress(IndexError):
                work = idle.pop()
            work = work or new_workspace(checks, order, stages, most)
            energy = blocks.llr, blocks.table, blocks.offset, blocks.limit
            search_blocks(*energy, checks, rules, work, out, start, stop)
            idle.append(work)

        if not idle:  # It compiles at once, and not in the middle of a timed run.
            piece(0, 0)
        run_in_pieces(piece, len(blocks), n * _SLOWNESS)
