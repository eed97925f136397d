"""What a component decoder returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from siso._models.blocks import Blocks
from siso._protocol.details import Details


class Work(NamedTuple):
    """The paper's four work counters, one value for each block.

    They count this implementation's operations, and are no model of time or hardware.
    """

    membership: Integers  #: N_mem, membership queries
    metric: Integers  #: N_met, energies evaluated
    heap: Integers  #: N_heap, removals from a priority queue
    preparation: Integers  #: N_prep, operations before the search

    @property
    def total(self) -> Integers:
        """The software-work proxy C_sw."""
        return self.membership + self.metric + self.heap + self.preparation


@dataclass(frozen=True, eq=False, repr=False)
class SoftOutput:
    """The result of decoding a batch of shape (...). LLRs are log P(0)/P(1).

    Attributes:
        word: (..., n) the most likely listed codeword; without one, the signs of `app`.
        found: (...) whether `word` is a codeword that the decoder found.
        app: (..., n) a posteriori LLRs, with the prior in the energy.
        extrinsic: (..., n) ``app - prior``. It includes the channel.
        code_extrinsic: (..., n) `app` minus the bit's LLR under the energy and prior alone.
        p_miss: (...) estimated probability that the list lacks the sent codeword.
        p_correct: (...) estimated probability that `word` was sent; 0 if none was found. None
            from a decoder that does not estimate it.
        queries: (...) the decoder's work, counted in `work_unit`.
        work: the paper's work counters, from decoders that keep them.
        details: the list and the tail, from ``decode(..., details=True)``.
        exhausted: (...) whether the search spent its budget with the word still in doubt. None from
            a decoder that does not tell.
        work_unit: "queries" for GRAND's membership queries, another noun such as "look-ups", or
            None if the decoder counts nothing.
    """

    word: Bits
    found: NDArray[np.bool_]
    app: Reals
    extrinsic: Reals
    code_extrinsic: Reals
    p_miss: Reals
    p_correct: Reals | None
    queries: Integers
    work: Work | None = None
    details: Details | None = None
    exhausted: NDArray[np.bool_] | None = None
    work_unit: str | None = "queries"

    def __repr__(self) -> str:
        blocks = max(self.found.size, 1)
        work = f", mean {self.work_unit}={self.queries.sum() / blocks:.1f}"
        return (
            f"SoftOutput(shape={self.word.shape}, found={self.found.sum()}/{self.found.size}, "
            f"mean p_miss={self.p_miss.sum() / blocks:.3g}{work if self.work_unit else ''})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class HardOutput:
    """The result of decoding a batch of shape (...) with a decoder that has no soft output.

    Attributes:
        word: (..., n) the first codeword found; without one, the first word queried.
        found: (...) whether `word` is a codeword.
        queries: (...) membership queries.
        work: the paper's work counters.
        work_unit: what `queries` counts.
    """

    word: Bits
    found: NDArray[np.bool_]
    queries: Integers
    work: Work
    work_unit: str | None = "queries"

    def __repr__(self) -> str:
        return (
            f"HardOutput(shape={self.word.shape}, found={self.found.sum()}/{self.found.size}, "
            f"mean queries={self.queries.sum() / max(self.found.size, 1):.1f})"
        )


def soft_output(
    blocks: Blocks,
    *,
    word: Bits,
    found: NDArray[np.bool_],
    app: Reals,
    p_miss: Reals,
    p_correct: Reals | None,
    queries: Integers,
    informed: NDArray[np.bool_] | None = None,
    work: Work | None = None,
    details: Details | None = None,
    exhausted: NDArray[np.bool_] | None = None,
) -> SoftOutput:
    """Finish a kernel's flat arrays.

    The code adds nothing to a block that is not `informed`, or whose word overturns a known bit.
    """
    marginals = blocks.marginals()
    failed = np.zeros(len(blocks), bool) if informed is None else ~informed
    word[~found] = app[~found] < 0
    if np.isfinite(blocks.limit).any():
        known = abs(blocks.llr) > blocks.limit[:, None]
        failed |= (known & (word != (blocks.llr < 0))).any(axis=1)
    app[failed], word[failed] = marginals[failed], marginals[failed] < 0
    found[failed], p_miss[failed] = False, 1.0
    if p_correct is not None:
        p_correct[failed] = 0.0
    return SoftOutput(
        word=blocks.bits_out(word),
        found=blocks.values_out(found),
        app=blocks.llrs_out(app),
        extrinsic=blocks.llrs_out(app - blocks.prior),
        code_extrinsic=blocks.llrs_out(app - marginals),
        p_miss=blocks.values_out(p_miss),
        p_correct=None if p_correct is None else blocks.values_out(p_correct),
        queries=blocks.values_out(queries),
        work=None if work is None else Work(*map(blocks.values_out, work)),
        details=details,
        exhausted=None if exhausted is None else blocks.values_out(exhausted),
    )
