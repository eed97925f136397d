"""Tail-Calibrated SOGRAND with a fixed order of queries."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import codes
from _tcsogrand.arguments import as_count
from siso._models.blocks import Blocks
from siso._models.energy import Energy, as_energy
from siso._ordered.decoder import TailCalibratedSOGRAND
from siso._protocol.advice import guessing_shortfall, warn_once
from siso._protocol.cosets import BlockDecoder
from siso._protocol.fallback import with_fallback
from siso._protocol.lane_batch import run_in_lanes
from siso._protocol.lanes import LaneComponent, Request
from siso._protocol.membership import check_linear_component
from siso._protocol.output import SoftOutput, soft_output
from siso._ranked.plan import query_runs, sorting_network
from siso._ranked.search import vector_component

_EXPECTED_LIST = 8  # codewords among the queries
_MEMORY_FACTOR = 2  # ranks follow bursts only loosely
_MOST_DEFAULT_QUERIES = 1 << 15
_MOST_QUERIES = 1 << 20
_SYNDROME_BITS = 32


class VectorSOGRAND(BlockDecoder[SoftOutput]):
    """Tail-Calibrated SOGRAND on 16 blocks at a time, in a fixed order over reliability ranks.

    Every block makes the same number of queries, in a fixed order over the ranks of its bit
    reliabilities. Weights and tails come from the true energy, with the code's density for p_q.
    It computes in float32, and LLRs saturate near 36. Blocks that need more than that, and memory
    above first order, go to `TailCalibratedSOGRAND`.

    It keeps no list: `word` is the signs of `app`, `found` says whether that is a codeword, and
    `p_correct` is None.

    Args:
        code: a linear code.
        queries: queries a block. By default, enough to meet a few codewords, and more with memory.

    >>> import codes
    >>> VectorSOGRAND(codes.ebch(8, 4)).decode([3, 2, -1, 4, 2, 3, 3, 2]).word
    array([0, 0, 0, 0, 0, 0, 0, 0], dtype=uint8)
    """

    def __init__(self, code: codes.LinearCode | codes.Coset, *, queries: int | None = None) -> None:
        code = self._linear_part(code)
        check_linear_component(code, self)
        self.code = code
        self.queries = None if queries is None else as_count(queries, "queries", most=_MOST_QUERIES)
        self._threshold = TailCalibratedSOGRAND(code, exact_stop=False)
        self._packed: dict[tuple[int, int | None], LaneComponent] = {}

    def _decode_in_code(self, channel: Energy | ArrayLike, prior: ArrayLike | None) -> SoftOutput:
        blocks = Blocks(as_energy(channel, self.code.n), prior)
        decoder = self
        if blocks.positions is not None:
            permuted = codes.LinearCode(blocks.in_sent_order(self.code.H))
            decoder = VectorSOGRAND(permuted, queries=self.queries)
        component = decoder._lane_kernel(Request(blocks.energy.order))
        out = run_in_lanes(component, blocks)
        app, p_miss, queries = blocks.marginals() + out.code_extrinsic, out.p_miss, out.queries
        word = (app < 0).view(np.uint8)
        found = decoder.code.contains(word)
        return soft_output(
            blocks, word=word, found=found, app=app, p_miss=p_miss, p_correct=None, queries=queries
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.code!r}, queries={self.queries})"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_packed": {}}  # Addresses of kernels hold in this process only.

    def _lane_kernel(self, request: Request) -> LaneComponent:
        key = request.order, self.queries
        if key not in self._packed:
            self._packed[key] = self._pack(request.order)
        return self._packed[key]

    def _pack(self, order: int) -> LaneComponent:
        warn_once(self, guessing_shortfall(self.code, self.queries or _MOST_DEFAULT_QUERIES))
        n, k, parity = self.code.n, self.code.k, int(self.code.is_even)
        if order > 1 or n - k > _SYNDROME_BITS:
            return self._threshold._search_lanes(order)
        per_codeword, candidates = 1 << (n - k - parity), 1 << (n - parity)
        expected = _EXPECTED_LIST * (_MEMORY_FACTOR if order else 1)
        queries = self.queries or min(expected * per_codeword, _MOST_DEFAULT_QUERIES)
        runs = query_runs(n, k, parity, min(queries, candidates))
        density = 1 / per_codeword if queries < candidates else 0.0
        columns = (self.code.independent_H.T @ (1 << np.arange(n - k))).astype(np.int32)
        ranks = vector_component(columns, parity, density, sorting_network(n), runs)
        return with_fallback(ranks, self._threshold._search_lanes())
