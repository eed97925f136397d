"""The counts at one noise level, and the settings that decide them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TypeVar

from tcsogrand._intervals import burst_interval, wilson_interval

DECIMALS = 6  # Eb/N0 values that agree to this many places are one point.
AXES = "ebn0", "esn0", "pre-fec-ber"
# Bursts that were never seen have no known size, so an upper bound takes one. Near a BER of 1e-6,
# those of oFEC and of staircase codes are several times smaller.
_UNSEEN_BITS, _UNSEEN_PERIODS = 20, 5


class Level:
    """Where on a curve a point lies."""

    ebn0_db: float | None
    noise: str
    crossover: float | None

    @property
    def name(self) -> str:
        """What tells this point from the others of its run: "2.5 dB", or the channel."""
        return self.noise if self.ebn0_db is None else f"{self.ebn0_db:.10g} dB"

    @property
    def level(self) -> float:
        """The abscissa of a curve: `ebn0_db`, or else `crossover`."""
        return (self.crossover or 0.0) if self.ebn0_db is None else self.ebn0_db


AnyPoint = TypeVar("AnyPoint", bound=Level)


@dataclass(frozen=True)
class Point(Level):
    """The counts at one noise level. A frame error is a decoded word that is not the one sent.

    In a stream a frame is one period. Its errors come in bursts, which the intervals allow for.

    Attributes:
        k: message bits a frame.
        ebn0_db: Eb/N0 in dB, or None for a channel without one.
        noise, crossover: such a channel's notation and its mean bit-flip probability.
        frames, frame_errors: frames counted, and those in error.
        bit_errors, message_errors: wrong message bits, and frames that have any.
        undetected_errors: frame errors whose decoded word is a codeword.
        ml_errors: those whose codeword is at least as likely as the sent one on the true channel.
        ml_ties: those of the `ml_errors` whose codeword is exactly as likely.
        total_iterations, total_queries: sums over the frames; 0 if the decoder reports none.
        work_unit: what `queries` and `total_queries` count, such as "queries" or "look-ups". None
            if the decoder counts no work, or if the point is from a file that names no unit.
        seconds: time on the clock.
        worker_seconds, decoder_seconds: time summed over the workers, and the decoder's part.
        release: the releases that counted these frames, such as "tcsogrand 0.1.0 + 0.2.0".
        notes: cells of the columns that a user has added to the result file.
        esn0_db: Es/N0 in dB, where there is an Eb/N0.
        axis: how the point was asked for: "ebn0", "esn0" or "pre-fec-ber".
        raw_bits, raw_errors: sent bits that were decided without the code, and the wrong ones.
        predicted_errors: the `undetected_errors` that `p_correct` predicts. NaN without it, or if
            it was not fitted to this decoder.
        empty_searches: searches, of a block or of a check, that found no codeword.
        bursts: in a stream, the runs of errors that are far apart; otherwise None.
        bit_squares, frame_squares: over the bursts, the sums of their squared errors.
        exhausted: blocks whose search spent its budget with the word still in doubt.
        exhausted_errors: the frame errors among them, apart from `ml_errors`.
    """

    k: int
    ebn0_db: float | None = None
    noise: str = ""
    crossover: float | None = None
    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    message_errors: int = 0
    undetected_errors: int = 0
    ml_errors: int = 0
    ml_ties: int = 0
    total_iterations: int = 0
    total_queries: int = 0
    seconds: float = field(default=0.0, compare=False)
    worker_seconds: float = field(default=0.0, compare=False)
    decoder_seconds: float = field(default=0.0, compare=False)
    release: str = field(default="", compare=False)
    notes: dict[str, str] = field(default_factory=dict, compare=False)
    esn0_db: float | None = field(default=None, compare=False)
    axis: str = field(default="ebn0", compare=False)
    raw_bits: int = field(default=0, compare=False)
    raw_errors: int = field(default=0, compare=False)
    predicted_errors: float = field(default=math.nan, compare=False)
    empty_searches: int = field(default=0, compare=False)
    bursts: int | None = None
    bit_squares: float = field(default=0.0, compare=False)
    frame_squares: float = field(default=0.0, compare=False)
    exhausted: int = field(default=0, compare=False)
    exhausted_errors: int = field(default=0, compare=False)
    work_unit: str | None = field(default=None, compare=False)

    @property
    def fer(self) -> float:
        """The frame error rate."""
        return self._mean(self.frame_errors)

    @property
    def ber(self) -> float:
        """The error rate of the message bits."""
        return self._mean(self.bit_errors) / self.k

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of `fer`. With no errors, its top is the upper bound."""
        if self.bursts is None:
            return wilson_interval(self.frame_errors, self.frames)
        return burst_interval(self.frame_errors, self.frame_squares, self.frames, _UNSEEN_PERIODS)

    @property
    def ber_interval(self) -> tuple[float, float] | None:
        """The 95% interval of a stream's `ber`; None for frames."""
        if self.bursts is None:
            return None
        return burst_interval(self.bit_errors, self.bit_squares, self.frames * self.k, _UNSEEN_BITS)

    @property
    def pre_fec_ber(self) -> float:
        """The measured error rate of the sent bits, after equalising and without the code."""
        return self.raw_errors / self.raw_bits if self.raw_bits else math.nan

    @property
    def ml_bound(self) -> float:
        """An estimated lower bound on any decoder's `fer`. A tie counts as half an error."""
        return self._mean(self.ml_errors - self.ml_ties / 2)

    @property
    def iterations(self) -> float:
        """Mean iterations a frame."""
        return self._mean(self.total_iterations)

    @property
    def queries(self) -> float:
        """Mean work a frame, counted in `work_unit`."""
        return self._mean(self.total_queries)

    def _mean(self, total: float) -> float:
        return total / max(self.frames, 1)

    def __repr__(self) -> str:
        rate = f"= {self.fer:.3g}" if self.frame_errors else f"< {self.interval[1]:.3g}"
        return f"Point({self.name}, {self.frame_errors} errors in {self.frames} frames, fer {rate})"


def unit_of_points(points: Iterable[Point]) -> str | None:
    """The unit of work of a run. All of its points have one decoder."""
    return next((point.work_unit for point in points if point.work_unit), None)


@dataclass(frozen=True)
class Settings:
    """All that decides the counts of a run, as its result file states it.

    Attributes:
        code, code_id: the code's name, which is only a label, and a hash of its content.
        n, k: bits in a word and in a message.
        channel, model: the notations of the true channel and of the one that the decoder assumes.
        interleaver: "random", "ofec" or "none".
        decoder: its class and settings.
        seed: of the messages, the noise and the interleaver.
        modulation: its notation.
    """

    code: str = field(compare=False)
    code_id: str
    n: int
    k: int
    channel: str
    model: str
    interleaver: str
    decoder: str
    seed: int
    modulation: str = "bpsk"
