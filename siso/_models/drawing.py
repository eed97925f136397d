"""Drawing words from the posterior that an energy gives them without a code."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from _tcsogrand.arguments import Reals
from _tcsogrand.bits import Bits
from _tcsogrand.jit import kernel
from siso._models.blocks import Blocks
from siso._models.energy import Energy
from siso._models.mass import over, plus, times, to_plain
from siso._models.trellis import edge_costs, forward_backward


def draw_words(energy: Energy, prior: ArrayLike | None, rng: np.random.Generator) -> Bits:
    """One word (..., n) for each block, with a chance in proportion to exp(-E(word))."""
    blocks = Blocks(energy, prior)
    uniform = rng.random(blocks.llr.shape)
    if not energy.order:
        return blocks.bits_out((uniform < expit(-blocks.llr)).view(np.uint8))
    words = np.empty(uniform.shape, np.uint8)
    blocks.run(_draw, uniform, words)
    return blocks.bits_out(words)


@kernel
def _draw(
    llr: Reals, table: Reals, offset: Bits, uniform: Reals, words: Bits, start: int, stop: int
) -> None:
    """P(c_i | the bits before) is in proportion to mass(edge) B_(i+1)(its end)."""
    n, windows = table.shape[1:]
    mass, marginals, last = np.empty((n, windows)), np.empty(n), windows // 2 - 1
    forward, backward = np.empty((n + 1, last + 1)), np.empty((n + 1, last + 1))
    for block in range(start, stop):
        edge_costs(llr, table, offset, block, mass)
        logs, state = forward_backward(mass, forward, backward, marginals), 0
        for i in range(n):
            even, odd = 2 * state, 2 * state + 1
            zero = times(mass[i, even], backward[i + 1, even & last], logs)
            one = times(mass[i, odd], backward[i + 1, odd & last], logs)
            is_one = uniform[block, i] < to_plain(over(one, plus(zero, one, logs), logs), logs)
            words[block, i], state = is_one, (odd if is_one else even) & last
