"""Which lane kernel runs when, and a covered set that is packed for them."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

import codes
from _tcsogrand.arguments import Integers
from siso._covered.batch import Batch, ListedLater, Part
from siso._covered.choice.cover import (
    SHORT_FLIPS,
    Cover,
    check_workspace,
    first_scale,
    lists_by_iteration,
)
from siso._covered.on_costs.basis import pack_checks
from siso._covered.on_costs.by_elimination import elimination_lanes, elimination_listing
from siso._covered.on_costs.by_table import table_lanes, table_listing
from siso._covered.on_probabilities.dual import EXACT_ITERATIONS, dual_lanes
from siso._covered.on_probabilities.first_order import first_order_lanes
from siso._covered.on_probabilities.memoryless import memoryless_lanes
from siso._covered.packed.bch import as_bch, pack_locators
from siso._covered.packed.settings import SETTINGS, pack_settings
from siso._covered.packed.table import Packed, pack_table
from siso._protocol.lane_batch import LaneOutput, run_in_lanes
from siso._protocol.lanes import P_CORRECT, TOO_STRONG, LaneComponent, Request

Kernel = Callable[..., None]

_MEMORYLESS_SPEED = (
    32  # times that of the other kernels, which makes a small batch not worth threads
)


class Kernels(NamedTuple):
    """The kernel for each use. The slowest one of a row takes any input."""

    memoryless: Kernel  # in message passing
    mild: Kernel  # with first-order memory whose couplings are mild
    memory: Kernel  # with any other memory
    memoryless_block: Kernel  # `decode` without memory
    any_block: Kernel  # with memory, and for a block that `memoryless_block` finds too strong


# A short table has at most two flips, and the syndrome for its index.
_SHORT = Kernels(memoryless_lanes, first_order_lanes, table_lanes, memoryless_lanes, table_listing)
_TABLE = Kernels(*[table_lanes] * 3, *[table_listing] * 2)
KERNELS = {
    "dual": _SHORT._replace(memoryless=dual_lanes),
    "short table": _SHORT,
    "table": _TABLE,
    "algebraic": _TABLE,
    "elimination": Kernels(*[elimination_lanes] * 3, *[elimination_listing] * 2),
}


class CoveredSet:
    """A cover of a code, packed for its kernels.

    `positions` is the code bit at each place, if the bits come in another order. With `dual`,
    blocks without memory get the transforms, which need a short table of one flip.
    """

    def __init__(
        self,
        code: codes.LinearCode,
        cover: Cover,
        positions: Integers | None = None,
        dual: bool = False,
    ) -> None:
        self.code, self.cover, self._dual = code, cover, dual
        self._packed = _pack(code, cover, positions)
        is_short = cover.flips <= SHORT_FLIPS and self._packed.layout.get("parts") == 1
        short = "dual" if dual else "short table"
        self._kernels = KERNELS[short if is_short and cover.listing == "table" else cover.listing]
        self._alone = {0: self._form(self._kernels.memoryless_block, 0, alone=True)}
        self._permuted: dict[bytes, CoveredSet] = {}

    def component(self, request: Request) -> LaneComponent:
        """The form for message passing."""
        kernels = self._kernels
        with_memory = kernels.mild if request.mild else kernels.memory
        kernel = with_memory if request.order else kernels.memoryless
        form = self._form(kernel, request.order, alone=False)
        if kernel is dual_lanes:
            form.reals.view(SETTINGS)["watched"] = request.watched
            form = form._replace(steady=min(form.steady, EXACT_ITERATIONS))
        return form

    def decode(self, batch: Batch | Part) -> LaneOutput:
        """Cover each block of a batch, and give its best word too."""
        own, lanes = self._in_order(batch.positions), batch.lanes
        if batch.order not in own._alone:
            own._alone[batch.order] = own._form(own._kernels.any_block, batch.order, alone=True)
        form = own._alone[batch.order]
        speed = 1 if form.function is own._kernels.any_block else _MEMORYLESS_SPEED
        out = run_in_lanes(form, lanes, with_word=True, speed=speed)
        if out.figures[:, P_CORRECT].min(initial=0) == TOO_STRONG:
            rows = np.flatnonzero(out.figures[:, P_CORRECT] == TOO_STRONG)
            exact = form._replace(function=own._kernels.any_block)
            again = run_in_lanes(exact, lanes._replace(llr=lanes.llr[rows]), with_word=True)
            out.code_extrinsic[rows], out.figures[rows], out.word[rows] = again
        if self.cover.listing == "table" and self._packed.layout["parts"] > 1:
            # A hashed syndrome lets another word through once in 2^32 times.
            word = out.word if batch.positions is None else out.word[:, np.argsort(batch.positions)]
            out.figures[~self.code.contains(word), P_CORRECT] = 0
        return out

    def decode_by_dual(self, batch: Batch) -> ListedLater:
        """The LLRs of the transforms, for blocks without memory. Their list waits to be read."""
        form = self._transforms
        out = run_in_lanes(form, batch.lanes, speed=_MEMORYLESS_SPEED)
        return ListedLater(out.code_extrinsic, partial(self.decode, batch))

    @cached_property
    def _transforms(self) -> LaneComponent:
        return self.component(Request())

    def _in_order(self, positions: Integers | None) -> "CoveredSet":
        if positions is None:
            return self
        key = positions.tobytes()
        other = self._permuted.get(key) or CoveredSet(self.code, self.cover, positions, self._dual)
        self._permuted = {key: other}
        return other

    def _form(self, kernel: Kernel, order: int, alone: bool) -> LaneComponent:
        code, (integers, layout) = self.code, self._packed
        lists = lists_by_iteration(code, self.cover, order, alone)
        weak_bits, flips = max(lists)
        check_workspace(code.n, flips, order, layout.get("levels", 0) << weak_bits)
        redundancy = (code.n - code.k - code.is_even) * math.log(2)
        reals = pack_settings(
            lists,
            even=code.is_even,
            k=code.k,
            density=math.exp(-redundancy),
            redundancy=redundancy,
            with_word=alone,
            certifies=self.cover.first,
            **layout,
        )
        steady = next((i for i, each in enumerate(lists) if each != lists[0]), math.inf)
        return LaneComponent(kernel, integers, reals, first_scale=first_scale(code), steady=steady)


def _pack(code: codes.LinearCode, cover: Cover, positions: Integers | None) -> Packed:
    settles = code.is_even and cover.weak_bits != 0
    if cover.listing == "algebraic" and (bch := as_bch(code)):
        locators = bch.locators if positions is None else bch.locators[positions]
        return pack_locators(bch._replace(locators=locators), code.is_even, settles)
    sent = code if positions is None else codes.LinearCode(code.H[:, positions])
    return pack_table(sent, settles, cover.flips) if cover.listing == "table" else pack_checks(sent)
