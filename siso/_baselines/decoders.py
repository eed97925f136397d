"""The decoders that the paper compares with: each ignores some or all of the channel's memory."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import codes
from _tcsogrand.arguments import as_count
from _tcsogrand.threads import run_in_pieces
from siso._baselines.by_cost import search_by_cost
from siso._baselines.by_rank import search_by_rank
from siso._baselines.group_costs import group_costs, memoryless_llrs
from siso._baselines.substitutions import group_syndromes
from siso._models.blocks import Blocks
from siso._models.energy import Energy, as_energy
from siso._ordered.decoder import MAX_QUERIES, TailCalibratedSOGRAND
from siso._protocol.advice import guessing_shortfall, warn_once
from siso._protocol.cosets import BlockDecoder
from siso._protocol.lanes import LaneComponent, Request
from siso._protocol.membership import check_component, membership
from siso._protocol.output import HardOutput, SoftOutput, Work

_LARGEST_BLOCK = 12


class _FirstHit(BlockDecoder[HardOutput]):
    """Queries words in the order of a subclass, up to the first codeword."""

    _size = 1

    def __init__(self, code: codes.Code, *, max_queries: int = 20_000) -> None:
        code = self._linear_part(code)
        check_component(code)
        compiled = membership(code)
        if compiled is None:
            raise ValueError(
                f"{type(self).__name__} needs a linear code or a RandomCodebook; "
                "decode an OracleCode with TailCalibratedSOGRAND"
            )
        self.code = code
        self.max_queries = as_count(max_queries, "max_queries", most=MAX_QUERIES)
        self._membership = compiled

    def _decode_in_code(self, channel: Energy | ArrayLike, prior: ArrayLike | None) -> HardOutput:
        """A known bit, whose LLR is infinite, is never flipped."""
        blocks, size = Blocks(as_energy(channel, self.code.n), prior), self._size
        costs = group_costs(blocks, size)
        syndromes = group_syndromes(blocks.in_sent_order(self._membership.columns), size)
        settings = syndromes, self._membership.members, size, self.max_queries
        word = np.empty((len(blocks), self.code.n), np.uint8)
        tally = np.empty((len(blocks), 4), np.int64)

        def piece(start: int, stop: int) -> None:
            self._search(costs(start, stop), *settings, word[start:stop], tally[start:stop])

        run_in_pieces(piece, len(blocks), syndromes.size)
        found, queries, metric, heap = tally.T.copy()
        if not found.all():
            warn_once(self, guessing_shortfall(self.code, self.max_queries))
        whole, rest = divmod(self.code.n, size)
        substitutions = np.full(len(blocks), whole * ((1 << size) - 1) + (1 << rest) - 1)
        work = Work(*map(blocks.values_out, (queries, metric, heap, substitutions)))
        return HardOutput(
            blocks.bits_out(word), blocks.values_out(found > 0), work.membership, work
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.code!r}, max_queries={self.max_queries})"

    @abstractmethod
    def _search(self, *arguments: Any) -> None: ...


class _ByBlocks(_FirstHit):
    """Takes stretches of `block_size` bits, in the order of transmission, to be independent."""

    def __init__(self, code: codes.Code, *, block_size: int = 4, max_queries: int = 20_000) -> None:
        super().__init__(code, max_queries=max_queries)
        self._size = as_count(block_size, "block_size", most=_LARGEST_BLOCK)

    @property
    def block_size(self) -> int:
        """Bits in a stretch, b. The last stretch of a word may be shorter."""
        return self._size

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, block_size={self._size})"


class HammingGRAND(_FirstHit):
    """Hard-decision GRAND: noise patterns by Hamming weight, and then in lexicographic order.

    Args:
        code: a linear code or a `codes.RandomCodebook`.
        max_queries: give up after this many queries.

    >>> import codes
    >>> out = HammingGRAND(codes.hamming(7, 4)).decode([1, 1, -1, 1, 1, 1, 1])
    >>> out.word, int(out.queries)
    (array([0, 0, 0, 0, 0, 0, 0], dtype=uint8), 4)
    """

    def _search(self, *arguments: Any) -> None:
        search_by_rank(*arguments, False)


class ORBGRAND(_FirstHit):
    """Basic ORBGRAND: noise patterns by the sum of the reliability ranks of their flipped bits.

    It ignores memory. Gaussian noise gives it the LLRs 2 r / sigma^2, and any other energy its
    marginals. For the paper's random-interleaved baseline, interleave the channel.

    Args:
        code: a linear code or a `codes.RandomCodebook`.
        max_queries: give up after this many queries.

    >>> import codes
    >>> out = ORBGRAND(codes.hamming(7, 4)).decode([3.1, 2.2, -0.4, 4.0, 1.9, 2.8, 3.3])
    >>> out.word, int(out.queries)
    (array([0, 0, 0, 0, 0, 0, 0], dtype=uint8), 2)
    """

    def _search(self, *arguments: Any) -> None:
        search_by_rank(*arguments, True)


class ORBGRANDAI(_ByBlocks):
    """ORBGRAND with approximate independence: it ranks other values for stretches of b bits.

    In Gaussian noise a stretch is judged from its own samples alone; any other energy gives it
    its true marginal law. A pattern with two values for one stretch is skipped, and is no query.

    Args:
        code: a linear code or a `codes.RandomCodebook`.
        block_size: b, from 1 to 12. With 1 this is `ORBGRAND`.
        max_queries: give up after this many queries.
    """

    def _search(self, *arguments: Any) -> None:
        search_by_rank(*arguments, True)


class ExactBlockProduct(_ByBlocks):
    """`ORBGRANDAI` with the exact product of the stretches' likelihoods in place of ranks.

    Args:
        code: a linear code or a `codes.RandomCodebook`.
        block_size: b, from 1 to 12.
        max_queries: give up after this many queries.
    """

    def _search(self, *arguments: Any) -> None:
        search_by_cost(*arguments)


class MemorylessSOGRAND(TailCalibratedSOGRAND):
    """`TailCalibratedSOGRAND`, with the same settings, for a receiver that ignores memory.

    Gaussian noise gives it the LLRs 2 r / sigma^2, and any other energy its marginals.
    """

    def decode(
        self,
        channel: Energy | ArrayLike,
        prior: ArrayLike | None = None,
        syndrome: ArrayLike | None = None,
        **options: Any,
    ) -> SoftOutput:
        """Decode as `TailCalibratedSOGRAND.decode` does, from the memoryless LLRs of `channel`."""
        llr = memoryless_llrs(Blocks(as_energy(channel, self.code.n), None))
        return super().decode(llr, prior, syndrome, **options)

    def _lane_kernel(self, request: Request) -> LaneComponent | None:
        return None if request.order else super()._lane_kernel(request)
