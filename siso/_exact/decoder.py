"""Exact maximum a posteriori decoding of a linear code."""

import numpy as np
from numpy.typing import ArrayLike

import codes
from _tcsogrand.arguments import Reals, common_shape
from _tcsogrand.batches import flatten
from _tcsogrand.bits import as_bits
from siso._exact.in_lanes import exact_lanes
from siso._exact.kernels import decode_exactly, miss_exactly
from siso._exact.syndrome_trellis import SyndromeTrellis, check_size, syndrome_trellis
from siso._models.blocks import Blocks
from siso._models.energy import Energy, as_energy
from siso._protocol.cosets import BlockDecoder
from siso._protocol.lanes import LaneComponent, Request
from siso._protocol.membership import check_linear_component
from siso._protocol.output import SoftOutput, soft_output


class ExactMAP(BlockDecoder[SoftOutput]):
    """The exact posterior of a linear code, on the trellis of syndromes and channel states.

    With memory of order m the trellis has about n 2^(min(k, n - k) + m) nodes, and more than 2^26
    are refused. `word` is the maximum-likelihood codeword and `p_correct` its exact probability.
    Every codeword is counted and none is queried, so `p_miss` and `queries` are 0. If known bits
    rule out every codeword, `found` is False, `p_miss` is 1 and the code adds nothing.

    >>> import codes
    >>> out = ExactMAP(codes.spc(3)).decode([2.0, 1.0, -0.5])
    >>> out.word, out.code_extrinsic.round(3)
    (array([0, 0, 0], dtype=uint8), array([-0.227, -0.377,  0.735]))
    """

    work_unit = None

    def __init__(self, code: codes.LinearCode) -> None:
        code = self._linear_part(code)
        check_linear_component(code, self)
        self.code = code
        self._trellis = syndrome_trellis(code.independent_H, 0)

    def _decode_in_code(self, channel: Energy | ArrayLike, prior: ArrayLike | None) -> SoftOutput:
        blocks = Blocks(as_energy(channel, self.code.n), prior)
        word, app = np.empty(blocks.llr.shape, np.uint8), np.empty(blocks.llr.shape)
        least_energy, p_correct = np.empty((2, len(blocks)))
        blocks.run(decode_exactly, self._trellis_for(blocks), word, app, least_energy, p_correct)
        found = least_energy < blocks.limit
        return soft_output(
            blocks,
            word=word,
            found=found,
            app=app,
            p_miss=np.where(found, 0.0, 1.0),
            p_correct=np.where(found, np.minimum(p_correct, 1.0), 0.0),
            queries=np.zeros(len(blocks), np.int64),
            informed=found,
        )

    def miss_probability(
        self,
        channel: Energy | ArrayLike,
        codewords: ArrayLike,
        list_length: ArrayLike | None = None,
        prior: ArrayLike | None = None,
    ) -> Reals:
        """The exact probability (...) that the sent word is not in a list: U_q / (S_q + U_q).

        Nothing is subtracted, so a tiny probability is as accurate as a large one.

        Args:
            channel: an `Energy` or channel LLRs (..., n).
            codewords: (..., L, n) the lists, as in `Details.codewords`. A repeat counts once.
            list_length: (...) how many words of each list count. By default all of them do.
            prior: (..., n) a priori LLRs.

        >>> import codes
        >>> print(f"{ExactMAP(codes.spc(2)).miss_probability([40.0, 30.0], [[0, 0]]):.4g}")
        3.975e-31
        """
        if self.coset:
            raise ValueError("miss_probability is for a linear code, and not for a coset")
        energy = as_energy(channel, self.code.n)
        words = as_bits(codewords, "codewords", self.code.n)
        if words.ndim < 2:
            raise ValueError(f"codewords has shape {words.shape}; expected (..., L, {self.code.n})")
        longest = words.shape[-2]
        lengths = np.asarray(longest if list_length is None else list_length)
        if lengths.dtype.kind not in "iu" or ((lengths < 0) | (lengths > longest)).any():
            raise ValueError(f"list_length must hold integers from 0 to {longest}")
        shape = common_shape(
            channel=energy.shape, codewords=words.shape[:-2], list_length=lengths.shape
        )
        if not (self.code.contains(words) | (np.arange(longest) >= lengths[..., None])).all():
            raise ValueError("codewords holds a word that is not in the code")
        if shape != energy.shape:
            energy = energy.with_prior(np.zeros((*shape, self.code.n)))
        blocks = Blocks(energy, prior)
        lists = flatten(blocks.in_sent_order(words), blocks.shape, 2)
        counts, p_miss = flatten(lengths.astype(np.int64), blocks.shape, 0), np.empty(len(blocks))
        blocks.run(miss_exactly, self._trellis_for(blocks), lists, counts, p_miss)
        return blocks.values_out(np.minimum(p_miss, 1.0))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.code!r})"

    def _trellis_for(self, blocks: Blocks) -> SyndromeTrellis:
        order = blocks.energy.order
        if blocks.positions is not None:
            return syndrome_trellis(blocks.in_sent_order(self.code.independent_H), order)
        check_size(self.code.n, self._trellis.width, order)
        return self._trellis

    def _lane_kernel(self, request: Request) -> LaneComponent:
        check_size(self.code.n, self._trellis.width, request.order)
        return LaneComponent(exact_lanes, np.hstack(self._trellis), np.empty(0), steady=np.inf)
