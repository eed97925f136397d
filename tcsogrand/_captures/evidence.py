"""What the numbers in a capture say about the code bits."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import codes
from siso._contract import as_energy
from tcsogrand._captures.reading import Frames
from tcsogrand._channels.base import Channel, Evidence, Received, as_sigma, bpsk, noise_sigma
from tcsogrand._channels.notation import as_channel
from tcsogrand._sent_bits import hides_sign, in_code_order, sent_positions

_PROBE_FRAMES = 32


@dataclass(frozen=True)
class Receiver:
    """Turns rows of a capture into evidence. Without a `model`, they are LLRs already."""

    code: codes.Code
    model: Channel | None = None
    sigma: float | None = None

    @property
    def widths(self) -> list[int]:
        """A row has the bits that are sent, or all of them."""
        positions = sent_positions(self.code)
        return [self.code.n] if positions is None else [len(positions), self.code.n]

    @property
    def takes_bits(self) -> bool:
        """Whether the rows are hard decisions."""
        return self.model is not None and self.model.crossover is not None

    def evidence(self, rows: Frames) -> Evidence:
        """What a decoder takes, over all n bits."""
        positions = sent_positions(self.code)
        if self.model is None:
            return (
                rows
                if rows.shape[1] == self.code.n
                else in_code_order(rows, positions, self.code.n)
            )
        if positions is not None and rows.shape[1] == self.code.n:
            rows = rows[:, positions]
        received = Received(bpsk(rows) if self.takes_bits else rows, self.sigma)
        return in_code_order(self.model.energy(received), positions, self.code.n)


def as_receiver(
    code: codes.Code, model: Channel | str | None, sigma: float | None, ebn0: float | None
) -> Receiver:
    """Check that the noise level is given exactly where it is needed."""
    channel = None if model is None else as_channel(model)
    if channel is None or channel.crossover is not None:
        if sigma is not None or ebn0 is not None:
            raise ValueError("a sigma or an Eb/N0 is for samples, with a --model such as awgn")
        return Receiver(code, channel)
    if (sigma is None) == (ebn0 is None):
        raise ValueError(f"samples from {channel} need either --sigma or --ebn0")
    deviation = as_sigma(sigma, channel) if ebn0 is None else noise_sigma(ebn0, code.rate)
    return Receiver(code, channel, deviation)


def sign_looks_wrong(receiver: Receiver, decoder: Any, rows: Frames) -> bool:
    """Whether the first rows decode clearly better with the other sign.

    Finding a codeword is no proof, as a short code always has one nearby. So the two decodings
    are compared by their energy, in which negating the rows is complementing the word.
    """
    code = receiver.code
    if hides_sign(code):
        return False
    rows = rows[:_PROBE_FRAMES]
    energy = as_energy(receiver.evidence(rows), code.n)

    def cost(flipped: bool) -> Frames:
        try:
            word = decoder.decode(receiver.evidence(-rows if flipped else rows)).word
        except ValueError:  # With this sign, known bits contradict the code.
            return np.full(len(rows), np.inf)
        return np.where(code.contains(word), energy.evaluate(word ^ flipped), np.inf)

    given, other = cost(False), cost(True)
    better, worse = np.count_nonzero(other < given), np.count_nonzero(other > given)
    return bool(better >= 5 * worse + min(3, len(rows)))
