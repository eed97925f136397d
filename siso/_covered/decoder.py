"""Tail-Calibrated SOGRAND over a set whose tail has a closed form."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

import codes
from _tcsogrand.arguments import as_count, as_tolerance
from _tcsogrand.batches import flatten, groups_of, joined
from siso._covered.batch import ArrayBatch, Batch, CheckedBatch, Part
from siso._covered.choice import defaults
from siso._covered.choice.cover import Cover, Listing, as_cover, shortfall
from siso._covered.covered_set import CoveredSet
from siso._exact.decoder import ExactMAP
from siso._exact.syndrome_trellis import trellis_width
from siso._models.energy import Energy
from siso._models.ties import ERASURES, INPUTS, SOFT, Input, inputs_of
from siso._protocol.advice import warn_once
from siso._protocol.cosets import BlockDecoder
from siso._protocol.lane_batch import LaneOutput, UnfitError
from siso._protocol.lanes import LaneComponent, Request
from siso._protocol.membership import check_linear_component
from siso._protocol.output import SoftOutput
from siso._protocol.units import sum_of_units
from siso._search.search import MOST_QUERIES, Search

_ETA = 1e-4
_LOOKUPS, _LISTED = "look-ups", "listed words"
_RESCUE_WIDTH = 10  # bits of a trellis state, up to which an exact update costs ten of a table


class CoveredSOGRAND(BlockDecoder[SoftOutput]):
    """Tail-Calibrated SOGRAND for any linear code and any memory.

    It covers the words that have any flips on the weak bits, and few on the others. It lists the
    codewords among them without querying word by word, and sums the rest as its tail. `word` is the
    best listed codeword, and its work is look-ups or listed words. It computes in float32.

    By default each block's set grows until its tail is small. `weak_bits`, `flips` or `listing` fix
    the set instead. In message passing it is always fixed. Without memory, the table form is close
    to Janz et al., *Soft-Output from Covered Space Decoding of Product Codes*.

    Args:
        code: a linear code.
        weak_bits: p, for a look-up: it makes 2^p of them, or half that for an even code. By default
            p suits the code and the memory, and grows in the later iterations of a frame.
        flips: t, the most flips outside the weak bits. By default 1 or 2 for a table, a BCH code's
            own t for "algebraic", and for elimination as many as take 0.1 ms.
        listing: "table" suits high rates, and "algebraic" does its look-up by a BCH decoder.
            "elimination" suits any rate, and takes the n - k weakest independent bits. "auto" is
            the short list of message passing, which suits the code, the iteration, and soft input,
            hard decisions or erasures.
        eta: search until `p_miss` is at most this. With None, until the budget is spent.
        max_queries: the budget, as the longest list of a block. By default 131,072, but only 1,024
            once the word is *settled*: once a likelier word has a chance of at most `eta`.
        refine: with False, a block stops as soon as its word is settled, whatever its `p_miss`. The
            soft output is then calibrated, but less sharp.

    >>> import codes
    >>> out = CoveredSOGRAND(codes.ebch(128, 64)).decode([-1.0] * 20 + [4.0] * 108)
    >>> bool(out.word.any()), bool(out.p_miss < 1e-4)
    (False, True)
    >>> CoveredSOGRAND(codes.ebch(32, 11), listing="elimination")
    CoveredSOGRAND(ebch(32,11), weak_bits=None, flips=11, listing='elimination')
    """

    def __init__(
        self,
        code: codes.LinearCode | codes.Coset,
        *,
        weak_bits: int | None = None,
        flips: int | None = None,
        listing: Listing | Literal["auto"] | None = None,
        eta: float | None = _ETA,
        max_queries: int | None = None,
        refine: bool = True,
    ) -> None:
        code = self._linear_part(code)
        check_linear_component(code, self)
        self.code = code
        self._search: Search | None = None
        self._given: Cover | None = None
        self._sets: dict[Cover, CoveredSet] = {}
        self._covers: dict[Input, Cover] = {}
        self._firsts: dict[tuple[bool, bool], Cover] = {}
        if weak_bits is None and flips is None and listing is None:
            if max_queries is not None:
                max_queries = as_count(max_queries, "max_queries", most=MOST_QUERIES)
            self._search = Search(code, as_tolerance(eta, "eta") or 0.0, max_queries, bool(refine))
        elif (eta, max_queries, refine) != (_ETA, None, True):
            raise ValueError(
                "weak_bits, flips and listing fix the covered set, while eta, max_queries and "
                "refine are for one that grows; give settings of one kind"
            )
        elif listing != "auto":
            self._given = as_cover(code, listing, weak_bits, flips)
            self._set(self._given)  # Refuses at once what would be too large.
            warn_once(self, shortfall(code, self._given))
        elif weak_bits is not None or flips is not None:
            raise ValueError("listing='auto' chooses weak_bits and flips itself; leave them out")

    @property
    def weak_bits(self) -> int | None:
        """The weak bits of a look-up, if they were given."""
        return self._soft.weak_bits

    @property
    def flips(self) -> int:
        """The most flips outside the weak bits. If none were given, a component's at first."""
        return self._soft.flips

    @property
    def listing(self) -> Listing:
        """How the codewords are listed. If that was not given, how a component's are."""
        return self._soft.listing

    @property
    def eta(self) -> float | None:
        """The `p_miss` at which a search stops, or 0 if at none. None if the set is fixed."""
        return self._search.eta if self._search else None

    @property
    def max_queries(self) -> int | None:
        """The budget, if it was given."""
        return self._search.max_queries if self._search else None

    @property
    def refine(self) -> bool | None:
        """Whether a search goes on after its word is settled. None if the set is fixed."""
        return self._search.refine if self._search else None

    @property
    def work_unit(self) -> str | None:  # type: ignore[override]
        """What `queries` counts. A set that was not given may be listed in either way."""
        if self._given is None:
            return sum_of_units(_LOOKUPS, _LISTED)
        return _LISTED if self._given.listing == "elimination" else _LOOKUPS

    def _decode_in_code(self, channel: Energy | ArrayLike, prior: ArrayLike | None) -> SoftOutput:
        if ArrayBatch.fit(channel, prior, self.code.n):
            with suppress(UnfitError):
                return self._decode(ArrayBatch(channel, prior))
        return self._decode(CheckedBatch(channel, prior, self.code.n))

    def __repr__(self) -> str:
        settings = (f"{name}={value!r}" for name, value in self._arguments.items())
        return f"{type(self).__name__}({', '.join([repr(self.code), *settings])})"

    @property
    def _arguments(self) -> dict[str, Any]:
        """Those that build this decoder again."""
        if self._search:
            return {"eta": self.eta or None, "max_queries": self.max_queries, "refine": self.refine}
        if self._given:
            return {"weak_bits": self.weak_bits, "flips": self.flips, "listing": self.listing}
        return {"listing": "auto"}

    @property
    def _soft(self) -> Cover:
        return self._cover("soft")

    def _cover(self, kind: Input) -> Cover:
        """The set of a fixed size."""
        if kind not in self._covers:
            self._covers[kind] = self._given or defaults.component_cover(self.code, kind)
        return self._covers[kind]

    def _first(self, erased: bool, memory: bool) -> Cover:
        """The set ahead of a search."""
        if (erased, memory) not in self._firsts:
            cover = defaults.first_cover(self.code, bool(self.refine), erased, memory)
            self._firsts[erased, memory] = cover._replace(first=True)
        return self._firsts[erased, memory]

    def _set(self, cover: Cover) -> CoveredSet:
        if cover not in self._sets:
            self._sets[cover] = CoveredSet(self.code, cover, dual=isinstance(self, DualMAP))
        return self._sets[cover]

    def _decode(self, batch: Batch) -> SoftOutput:
        if self._given:
            return batch.output(*self._decode_alike(batch, SOFT))
        kinds = self._inputs(batch)
        if (groups := groups_of(kinds)) is None:
            return batch.output(*self._decode_alike(batch, kinds[0] if len(kinds) else SOFT))
        outs, exhausted = zip(
            *(self._decode_alike(Part(batch, rows), kinds[rows[0]]) for rows in groups), strict=True
        )
        out = LaneOutput(*(joined(groups, parts) for parts in zip(*outs, strict=True)))
        return batch.output(out, joined(groups, exhausted) if self._search else None)

    def _inputs(self, batch: Batch) -> NDArray[np.uint8]:
        """What each block is taken for. A search tells only erasures from other input."""
        channel = flatten(batch.channel, batch.shape, 1)
        kinds = inputs_of(channel, batch.order)
        if self._search and np.count_nonzero(kinds):
            # Finite LLRs may still be wrong, and then a BCH code must have its own decoder.
            kinds[(kinds != ERASURES) | channel.any(axis=1, where=np.isfinite(channel))] = SOFT
        return kinds

    def _decode_alike(self, batch: Batch | Part, kind: int) -> tuple[LaneOutput, Any]:
        """Decode blocks of one kind. Also gives those whose search spent its budget."""
        if self._search is None:
            return self._set(self._cover(INPUTS[kind])).decode(batch), None
        cover = self._first(bool(kind == ERASURES), batch.order > 0)
        out = self._set(cover).decode(batch)
        return out, self._search.go_on(batch.picked, cover.flips, out)

    def _lane_kernel(self, request: Request) -> LaneComponent:
        if request.rescue and (form := self._for_stuck_frames(request)):
            return form._replace(stronger=True)
        cover = self._cover(request.input)
        if self._given is None:
            flips = max((cover.flips, *cover.later_flips))
            warn_once(self, shortfall(self.code, cover._replace(flips=flips)))
            cover = defaults.stream_cover(self.code, cover) if request.stream else cover
        return self._set(cover).component(request)

    def _for_stuck_frames(self, request: Request) -> LaneComponent | None:
        """A slower kernel, if there is one. In memory whose bursts a list misses, it is exact."""
        code, order, kind = self.code, request.order, request.input
        misses = defaults.has_bursts(kind, order) and self.weak_bits is None and self.flips < code.k
        if misses and trellis_width(code.independent_H) + order <= _RESCUE_WIDTH:
            return ExactMAP(code)._lane_kernel(request)
        if self._given is not None:
            return None
        cover = defaults.rescue_cover(code, kind, order)
        return cover and self._set(cover).component(request)


def quiet_search(code: codes.LinearCode, max_queries: int) -> CoveredSOGRAND:
    """A decoder that stops at a settled word, for a caller whose user did not choose its budget."""
    decoder = CoveredSOGRAND(code, max_queries=max_queries, refine=False)
    assert decoder._search is not None
    decoder._search.silence()
    return decoder


class DualMAP(CoveredSOGRAND):
    """The exact LLRs of a code with few checks, by two transforms over its dual.

    The method is that of Ashikhmin and Litsyn, *Simple MAP Decoding of First-Order Reed-Muller and
    Hamming Codes*. It takes about (n - k) 2^(n-k) steps, which suits Hamming-like codes, and an
    extrinsic LLR stops at about 15. `word`, `p_miss` and `p_correct` are those of a table of one
    flip, which runs only if they are read. A block gets that table's LLRs too if it has memory, if
    no LLR is below 9, or if it is a codeword with a chance below 1e-4. So does a check from its
    thirteenth update on. In a graph, the transforms count 2^(n-k) dual words as their work.

    >>> import codes
    >>> DualMAP(codes.spc(3)).decode([2.0, 1.0, -0.5]).code_extrinsic.round(3)
    array([-0.227, -0.377,  0.735])
    """

    work_unit = sum_of_units("dual words", _LOOKUPS)

    def __init__(self, code: codes.LinearCode | codes.Coset) -> None:
        super().__init__(code, listing="auto")
        self._given = defaults.dual_cover(self.code)

    @property
    def _arguments(self) -> dict[str, Any]:
        return {}

    def _decode(self, batch: Batch) -> SoftOutput:
        if batch.order:
            return super()._decode(batch)
        return batch.output(self._set(self._soft).decode_by_dual(batch), None)
