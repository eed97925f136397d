"""The bits of a word that are sent, and evidence on them in the order that decoders take."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import codes
import siso
from siso._contract import split_coset
from tcsogrand._channels.base import Evidence


def sent_positions(code: codes.Code) -> NDArray[np.intp] | None:
    """The bits that are sent, or None if all are."""
    return code.sent if isinstance(code, codes.TannerCode) and len(code.sent) < code.n else None


def sent_count(code: codes.Code) -> int:
    """How many bits of a word are sent."""
    return len(code.sent) if isinstance(code, codes.TannerCode) else code.n


def in_code_order(evidence: Any, positions: NDArray[np.intp] | None, n: int) -> Evidence:
    """Evidence on the bits at `positions` as evidence on all `n`, with none on the others."""
    if positions is None:
        return evidence
    if isinstance(evidence, siso.Energy):
        return evidence.scatter(positions, n)
    llr = np.zeros((*evidence.shape[:-1], n), evidence.dtype)
    llr[..., positions] = evidence
    return llr


def hides_sign(code: codes.Code) -> bool:
    """Whether flipping the sign of every LLR turns codewords into other codewords."""
    if isinstance(code, codes.CoupledCode):  # Past its start, which is zeros
        return all(part.contains(np.ones(part.n)) for part, _ in code.checks)
    code, word = split_coset(code)[0], np.ones(code.n, np.uint8)
    if isinstance(code, codes.TannerCode):
        word[code.shortened] = 0
    return bool(code.contains(word))
