"""The counts at one noise level, and the settings that decide them."""

from dataclasses import dataclass, field

from tcsogrand._intervals import wilson_interval

DECIMALS = 6  # Eb/N0 values that agree to this many places are one point.


@dataclass(frozen=True)
class Point:
    """The counts at one noise level. A frame error is a decoded word that is not the one sent.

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
        seconds: time on the clock.
        worker_seconds, decoder_seconds: time summed over the workers, and the decoder's part.
        release: the releases that counted these frames, such as "tcsogrand 0.1.0 + 0.2.0".
        notes: cells of the columns that a user has added to the result file.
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

    @property
    def name(self) -> str:
        """What tells this point from the others of its run: "2.5 dB", or the channel."""
        return self.noise if self.ebn0_db is None else f"{self.ebn0_db:.10g} dB"

    @property
    def level(self) -> float:
        """The abscissa of a curve: `ebn0_db`, or else `crossover`."""
        return (self.crossover or 0.0) if self.ebn0_db is None else self.ebn0_db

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
        """The 95% Wilson interval of `fer`. With no errors, its top is the upper bound."""
        return wilson_interval(self.frame_errors, self.frames)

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
        """Mean membership queries a frame."""
        return self._mean(self.total_queries)

    def _mean(self, total: float) -> float:
        return total / max(self.frames, 1)

    def __repr__(self) -> str:
        rate = f"= {self.fer:.3g}" if self.frame_errors else f"< {self.interval[1]:.3g}"
        return f"Point({self.name}, {self.frame_errors} errors in {self.frames} frames, fer {rate})"


@dataclass(frozen=True)
class Settings:
    """All that decides the counts of a run, as its result file states it.

    Attributes:
        code, code_id: the code's name, which is only a label, and a hash of its content.
        n, k: bits in a word and in a message.
        channel, model: the notations of the true channel and of the one that the decoder assumes.
        interleaver: "random" or "none".
        decoder: its class and settings.
        seed: of the messages, the noise and the interleaver.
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
