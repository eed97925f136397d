"""Staircase codes and oFEC."""

import numpy as np

from codes._coupled.code import CoupledCode
from codes._families import ebch
from codes._graphs.wiring import as_component
from codes._linear import LinearCode


def staircase(component: LinearCode) -> CoupledCode:
    """The staircase code of a component of even length 2m.

    A period is an m x m block, sent by rows. Its row j ends the word that begins with column j of
    the block before. So the component's first m bits must be free, and leave room for a message.

    >>> import codes
    >>> code = staircase(codes.ebch(64, 57))
    >>> code.n, code.k
    (1024, 800)
    """
    part = as_component(component, "the component of a staircase")
    m, odd = divmod(part.n, 2)
    if odd or part.k <= m:
        raise ValueError(
            f"a staircase needs a component of even length and a rate above 1/2, unlike {part.name}"
            + ("; extend it, or shorten it by 1" if odd else "")
        )
    if LinearCode(part.independent_H[:, m:]).k != part.k - m:
        raise ValueError(
            f"{part.name} does not fit a staircase: its checks tie its first {m} bits to each "
            "other; reorder its bits so that those can be message bits"
        )
    line = np.arange(m)
    code = CoupledCode(m * m, [(part, np.append((line - m) * m + j, j * m + line)) for j in line])
    code._notation = part._notation and f"staircase({part._notation})"
    return code


def ofec() -> CoupledCode:
    """The stream of one oFEC encoder (Open ROADM, OpenZR+), before its interleaver.

    A period is two rows of eight 16 x 16 blocks: 3,552 bits in and 4,096 out. It agrees bit for bit
    with the public implementation in the package maiman; no official test vector was at hand.

    >>> code = ofec()
    >>> code.n, code.k, code.memory
    (4096, 3552, 10)
    """

    def sent_at(
        block_row: np.ndarray, block: np.ndarray, row: np.ndarray, column: np.ndarray
    ) -> np.ndarray:
        return 4096 * (block_row // 2) + 512 * block + 256 * (block_row % 2) + 16 * row + column

    block_row, row, k = np.ogrid[:2, :16, :128]
    block, twisted = k // 16, k % 16 ^ row
    old = sent_at((block_row ^ 1) - 20 + 2 * block, block, twisted, row)
    new = sent_at(block_row, block, row, twisted)
    j = k[..., :111]
    taken_at = 512 * (j // 16) + (16 * block_row + row) * (16 - j // 96) + j % 16
    message = new[..., :111].ravel()[np.argsort(taken_at.ravel())]
    part, words = ebch(256, 239), np.concatenate([old, new], axis=-1).reshape(-1, 256)
    code = CoupledCode(
        4096, [(part, bits) for bits in words], message_positions=message, startup=10
    )
    code._notation = "ofec()"
    return code
