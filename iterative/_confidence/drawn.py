"""Frames like the received ones, whose right word is known although none was sent.

Draw a word from a frame's posterior without the code. Word and frame are then distributed as if
that word had been sent. It is a word of the coset with its own syndrome, so decoding the frame in
that coset has a known answer.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

import codes
from _tcsogrand.arguments import as_blocks, common_shape
from _tcsogrand.batches import add_llrs
from _tcsogrand.bits import Bits
from iterative._engine.channel import Received, frame_energy
from siso import Energy
from siso._contract import draw_words


class DrawnFrames:
    """Takes the frames of `channel` and `prior` in a random order, and then again."""

    def __init__(
        self,
        code: codes.TannerCode,
        channel: Energy | ArrayLike,
        prior: ArrayLike | None,
        rng: np.random.Generator,
    ) -> None:
        self._code, self._rng, energy = code, rng, frame_energy(code, channel)
        self._prior = None if prior is None else as_blocks(prior, "prior", code.n)
        priors = () if self._prior is None else self._prior.shape[:-1]
        shape = common_shape(channel=energy.shape, prior=priors) or (1,)
        if not math.prod(shape):
            raise ValueError("channel holds no frames; calibration needs some that were received")
        self._energy = (
            energy if energy.shape == shape else energy.with_prior(np.zeros((*shape, code.n)))
        )
        self._order, self._taken = rng.permutation(math.prod(shape)), 0

    def take(self, count: int) -> tuple[Received, Bits]:
        """The next frames, and their right words as `Received` holds them: flipped by its shift."""
        code, shape = self._code, self._energy.shape
        rows = self._order[np.arange(self._taken, self._taken + count) % len(self._order)]
        index, self._taken = np.unravel_index(rows, shape), self._taken + count
        energy, prior, known = self._energy[index], self._prior, np.zeros(code.n)
        known[code.shortened] = np.inf
        if prior is not None:
            prior = np.broadcast_to(prior, (*shape, code.n))[index]
            known = add_llrs(known, prior)
        word = draw_words(energy, known, self._rng)
        # A decoder breaks ties towards zero, so the zero word must not be the right one.
        right = code.encode(self._rng.integers(0, 2, (count, code.k), np.uint8))
        return Received(code, energy, prior, word ^ right), right
