"""The Chase-Pyndiah decoder, the customary component of turbo product codes."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

import codes
from _tcsogrand.arguments import Integers, as_count
from _tcsogrand.threads import run_in_pieces
from siso._chase.kernels import Chase, chase_blocks, chase_lanes
from siso._models.blocks import Blocks
from siso._models.energy import Energy, as_energy
from siso._protocol.cosets import BlockDecoder
from siso._protocol.lanes import LaneComponent, Request
from siso._protocol.membership import check_linear_component
from siso._protocol.output import SoftOutput, soft_output

# Pyndiah's weights for each half-iteration (IEEE Trans. Commun. 46(8), 1998).
_ALPHA = (0.2, 0.3, 0.5, 0.7, 0.9, 1.0)
_BETA = (0.2, 0.4, 0.6, 0.8, 1.0)
# Stands in for his dividing the extrinsic values by their mean over the frame, which one block
# cannot know.
_NORMALISATION = 0.6
_MOST_REDUNDANCY = 22
_MOST_TEST_BITS = 16


class ChasePyndiah(BlockDecoder[SoftOutput]):
    """Chase's second algorithm with Pyndiah's soft output, for any linear code with n - k <= 22.

    It tries every pattern of flips on the least reliable bits, and corrects each with a syndrome
    table that reaches at least half the minimum distance. `word` is the best of the codewords
    found. A bit's LLR is its lead over the best codeword that differs there; without such a
    rival, the code adds beta times the median of what it adds to the other bits. So the output
    scales with the input. With memory, it decodes the marginal LLRs.

    As the component of an iterative decoder it brings Pyndiah's weights alpha and beta for each
    half-iteration; on its own, beta is 1. It estimates no probabilities: `p_miss` is 0 or 1 as
    a codeword was found or not, and `p_correct` is None. `queries` counts the test patterns.

    Args:
        code: a linear code.
        test_bits: Chase's p, the bits that the 2^p test patterns flip. At most 16.

    >>> import codes
    >>> ChasePyndiah(codes.ebch(8, 4)).decode([3, 2, -1, 4, -1, 3, 3, 2]).word
    array([0, 0, 0, 0, 0, 0, 0, 0], dtype=uint8)
    """

    def __init__(self, code: codes.LinearCode | codes.Coset, *, test_bits: int = 5) -> None:
        code = self._linear_part(code)
        check_linear_component(code, self)
        if code.n - code.k > _MOST_REDUNDANCY:
            raise ValueError(
                f"ChasePyndiah has a syndrome table for n - k up to {_MOST_REDUNDANCY}, and this "
                f"code has {code.n - code.k}; use CoveredSOGRAND"
            )
        self.code = code
        self.test_bits = as_count(test_bits, "test_bits", most=_MOST_TEST_BITS)
        self._chase = _tables(code, self.test_bits)

    def _decode_in_code(self, channel: Energy | ArrayLike, prior: ArrayLike | None) -> SoftOutput:
        blocks = Blocks(as_energy(channel, self.code.n), prior)
        llr = blocks.energy._in_code_order(blocks.marginals())
        word, added = np.empty(llr.shape, np.uint8), np.empty(llr.shape)
        found = np.empty(len(blocks), bool)
        run_in_pieces(partial(chase_blocks, self._chase, llr, word, added, found), *llr.shape)
        return soft_output(
            blocks,
            word=blocks.in_sent_order(word),
            found=found,
            app=blocks.in_sent_order(llr + added),
            p_miss=np.where(found, 0.0, 1.0),
            p_correct=None,
            queries=np.full(len(blocks), 1 << self._chase.tested),
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.code!r}, test_bits={self.test_bits})"

    def _lane_kernel(self, request: Request) -> LaneComponent:
        scale = tuple(_NORMALISATION * alpha for alpha in _ALPHA)
        return LaneComponent(chase_lanes, np.hstack(self._chase), np.array(_BETA), scale)


def _tables(code: codes.LinearCode, test_bits: int) -> Chase:
    """An even code is corrected without its last bit, which parity then sets."""
    redundancy, parity = code.n - code.k, int(code.is_even)
    columns = code.independent_H.T @ (1 << np.arange(redundancy))
    eligible, radius = code.n - parity, 0
    # The Hamming bound is at least half the distance, and needs no search for that distance.
    volume = 1 + eligible
    while radius < eligible and volume <= 1 << (redundancy - parity):
        radius += 1
        volume += math.comb(eligible, radius + 1)
    leaders = np.full(1 << redundancy, -1)
    reached = [np.zeros(1, np.int64)]
    for _ in range(radius):
        reached.append(_add_one_bit(leaders, reached[-1], columns, range(eligible)))
    if parity:
        _add_one_bit(leaders, np.concatenate(reached), columns, range(eligible, code.n))
    return Chase(columns, leaders, min(test_bits, eligible), eligible, radius + parity)


def _add_one_bit(leaders: Integers, sources: Integers, columns: Integers, bits: range) -> Integers:
    """Enter and return the new syndromes that are one of `bits` away from `sources`."""
    entered = []
    for bit in bits:
        targets = sources ^ columns[bit]
        entered.append(targets[(leaders[targets] < 0) & (targets != 0)])
        leaders[entered[-1]] = bit
    return np.concatenate(entered)
