"""The Chase-Pyndiah decoder, the customary component of turbo product codes."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import codes
from _tcsogrand.arguments import Integers, Reals, as_count
from _tcsogrand.bits import Bits
from _tcsogrand.jit import helper, kernel
from _tcsogrand.threads import run_in_pieces
from _tcsogrand.user_code.snapshot import copied
from siso._models.blocks import Blocks
from siso._models.energy import Energy, as_energy
from siso._protocol.lanes import LaneComponent, Request
from siso._protocol.output import SoftOutput, soft_output
from siso._rules.chase_rule import EXTENDED, chase_pyndiah, decode
from siso._rules.component import Rule, RuleDecoder

# Pyndiah's weights for each half-iteration (IEEE Trans. Commun. 46(8), 1998).
_ALPHA = (0.2, 0.3, 0.5, 0.7, 0.9, 1.0)
_BETA = (0.2, 0.4, 0.6, 0.8, 1.0)
# Stands in for his dividing the extrinsic values by their mean over the frame, which one block
# cannot know.
_NORMALISATION = 0.6
_MOST_REDUNDANCY = 22
_MOST_TEST_BITS = 16


class ChasePyndiah(RuleDecoder):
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

    work_unit = "test patterns"

    def __init__(self, code: codes.LinearCode | codes.Coset, *, test_bits: int = 5) -> None:
        super().__init__(code)
        code = self.code
        if code.n - code.k > _MOST_REDUNDANCY:
            raise ValueError(
                f"ChasePyndiah has a syndrome table for n - k up to {_MOST_REDUNDANCY}, and this "
                f"code has {code.n - code.k}; use CoveredSOGRAND"
            )
        self.test_bits = as_count(test_bits, "test_bits", most=_MOST_TEST_BITS)
        even = int(code.is_even)
        self._tables = *_syndrome_tables(code), min(self.test_bits, code.n - even), even
        scale = [_NORMALISATION * alpha for alpha in _ALPHA]
        self._rule = Rule(chase_pyndiah, (*self._tables, _BETA), lanes=True, scale=scale)

    def _decode_in_code(self, channel: Energy | ArrayLike, prior: ArrayLike | None) -> SoftOutput:
        blocks = Blocks(as_energy(channel, self.code.n), prior)
        llr = blocks.energy._in_code_order(blocks.marginals())
        word, added = np.empty(llr.shape, np.uint8), np.empty(llr.shape)
        found = np.empty(len(blocks), bool)
        run_in_pieces(partial(_decode_blocks, self._tables, llr, word, added, found), *llr.shape)
        return soft_output(
            blocks,
            word=blocks.in_sent_order(word),
            found=found,
            app=blocks.in_sent_order(llr + added),
            p_miss=np.where(found, 0.0, 1.0),
            p_correct=None,
            queries=np.full(len(blocks), 1 << self._tables[2]),
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.code!r}, test_bits={self.test_bits})"

    def _lane_kernel(self, request: Request) -> LaneComponent:
        if request.alone:
            return Rule(chase_pyndiah, (*self._tables, [1.0]), lanes=True, scale=None).kernel()
        return super()._lane_kernel(request)


_decode_one = copied(decode, helper)


@kernel
def _decode_blocks(
    tables: Any,
    llr: Reals,
    word: Bits,
    added: Reals,
    found: NDArray[np.bool_],
    start: int,
    stop: int,
) -> None:
    """The same rule on one block at a time, in float64, with beta at 1."""
    for block in range(start, stop):
        signs, found[block] = _decode_one(llr[block], added[block], *tables, 1.0)
        for i in range(llr.shape[1]):
            word[block, i] = signs[i] < 0


def _syndrome_tables(code: codes.LinearCode) -> tuple[Any, Any]:
    """The `columns` and `errors` of the rule. An even code's last bit is set by the parity."""
    n, redundancy, even = code.n, code.n - code.k, int(code.is_even)
    columns = code.independent_H.T @ (1 << np.arange(redundancy))
    # The Hamming bound is at least half the distance, and needs no search for that distance.
    radius, volume = 0, 1 + n - even
    while radius < n - even and volume <= 1 << (redundancy - even):
        radius += 1
        volume += math.comb(n - even, radius + 1)
    errors = np.full((1 << redundancy, max(radius, 1)), n + 1, np.int16)
    errors[0], reached = n, np.zeros(1, np.int64)
    for slot in range(radius):
        reached = np.concatenate(
            [_enter(errors, reached, columns[i], slot, i) for i in range(n - even)]
        )
    if even:
        known = np.flatnonzero(errors[:, 0] <= n)
        _enter(errors, known, columns[-1], 0, errors[known, 0] + EXTENDED)
    return columns.astype(np.int32), errors


def _enter(errors: Any, sources: Integers, column: int, slot: int, entry: Any) -> Integers:
    """Enter and return the new syndromes that are one `column` away from the `sources`."""
    targets, rows = sources ^ column, errors[sources]
    rows[:, slot] = entry
    is_new = errors[targets, 0] == errors[0, 0] + 1
    errors[targets[is_new]] = rows[is_new]
    return targets[is_new]
