"""The estimate at one noise level, and the doubts about it."""

import math
from dataclasses import dataclass, field

from tcsogrand._runs.rare.replicas import are_few, interval, is_lopsided, is_stuck
from tcsogrand._runs.results.point import Level, Point, Settings

PARTS = "counted", "split", "planted"
FLOORS = "known", "memory", "search", "unknown"
_MATTERS = 0.1  # A doubt about the split part counts from this share of the estimate on.
_TIGHT_UNION = 1e-5  # Above this rate the words' failures overlap, and the term is too high.
_COUNTABLE = 1e-4  # Above this rate the check against counting would show a floor.
# A mean of fewer pairs of equal weight has a standard error of over a fifth.
_FEWEST_DRAWS = 25
_DISAGREEMENT, _VAGUE, _FEW_ERRORS = 1.5, 2.5, 8

DOUBTS = {
    "none": "no replica kept a failure this far, so there is no estimate; the rate is below that "
    "of a noisier point",
    "check": "the estimate is not to be trusted, since it failed its check against counting",
    "mixing": "the chains stopped mixing, so the estimate may be too low; raise --particles",
    "spread": "one or two replicas make most of the estimate, and its interval is not to be "
    "trusted; run longer, or raise --particles",
    "few": "splitting has fallen far, and after that few replicas mostly give too low an estimate; "
    "run longer",
    "uneven": "a few of the planted frames make most of the estimate, so it may be too low; run "
    "longer, or raise --particles",
    "bound": "the replicas are below the bound from the likeliest codeword, which no decoder is; "
    "the estimate is that bound, and may still be too low",
    "early": "some replicas are of release 0.3.0, which could miss most of the floor on this link; "
    "run until they are a tenth, or begin another file",
    "union": "the estimate is below half the union term, which no decoder is; it is too low",
    "memory": "most failures are not on the planted words, and with memory others can be closer; "
    "only splitting finds those, so the curve may be too low",
    "search": "the floor of this graph is known only from a search for small patterns, so the "
    "curve may be too low",
    "unknown": "the floor of this code is unknown, so the curve may be too low",
}


def is_tight(settings: Settings) -> bool:
    """Whether the union term is close to the floor of maximum likelihood on a run's channel."""
    kinds = {name.partition(":")[0] for name in (settings.channel, settings.model)}
    return kinds.isdisjoint(["bsc", "markov", "markov-table", "gilbert-elliott"])


@dataclass(frozen=True)
class RarePoint(Level):
    """The estimate at one noise level: a mean of independent replicas, and not a count.

    In a stream a frame is one period.

    Attributes:
        k, ebn0_db, noise, crossover, esn0_db, axis, release, notes: as in a `Point`.
        pre_fec_ber: the error rate of the sent bits without the code.
        replicas: how many there are.
        fer, ber: the frame error rate, and that of the message bits.
        fer_deviation, ber_deviation: their standard deviations in one replica.
        counted, split, planted: the part of `fer` that each estimator gave.
        union: the union term of the lightest words, or NaN.
        union_is_tight: False on hard decisions, where one pattern of flips fails for many words.
        failed_check: whether a check of its curve against counting has failed.
        weights: the share of `fer` that has each number of wrong code bits. Those above 64 are
            rounded down to a power of two.
        apart, apart_by_chance: how often two copies of a particle had different fates on the way
            to this level, and how often independent ones would have.
        floor: "known" from the lightest words; the same but in noise with "memory"; from a "search"
            of the graph; or "unknown".
        seconds: time on the clock of the runs that added to this point.
        next_replica: the number that the run would go on with.
        least: the bound from the likeliest codeword that was found, or 0. `fer` is never below it.
        draws: how many pairs of equal weight the planted part is worth.
        early_replicas: those of release 0.3.0, if it planted too few of this link's likely words.
    """

    k: int
    ebn0_db: float | None = None
    noise: str = ""
    crossover: float | None = None
    esn0_db: float | None = field(default=None, compare=False)
    axis: str = field(default="ebn0", compare=False)
    pre_fec_ber: float = field(default=math.nan, compare=False)
    replicas: int = 0
    fer: float = 0.0
    ber: float = 0.0
    fer_deviation: float = 0.0
    ber_deviation: float = 0.0
    counted: float = 0.0
    split: float = 0.0
    planted: float = 0.0
    union: float = field(default=math.nan, compare=False)
    union_is_tight: bool = field(default=True, compare=False)
    failed_check: bool = field(default=False, compare=False)
    weights: dict[int, float] = field(default_factory=dict)
    apart: float = 0.0
    apart_by_chance: float = 0.0
    floor: str = "unknown"
    seconds: float = field(default=0.0, compare=False)
    next_replica: int = 0
    release: str = field(default="", compare=False)
    notes: dict[str, str] = field(default_factory=dict, compare=False)
    least: float = field(default=0.0, compare=False)
    draws: float = 0.0
    early_replicas: int = 0

    @property
    def _mean(self) -> float:
        """The replicas' mean frame error rate, which `fer` exceeds only if it is below `least`."""
        return self.counted + self.split + self.planted

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of `fer`, from the replicas' spread. Without one, its top is NaN."""
        return interval(self.fer, self.fer_deviation, self.replicas)

    @property
    def ber_interval(self) -> tuple[float, float]:
        """The same for `ber`."""
        return interval(self.ber, self.ber_deviation, self.replicas)

    @property
    def doubts(self) -> tuple[str, ...]:
        """The keys of what speaks against it, such as "mixing"; the manual explains them."""
        found = {
            "none": not self.fer,
            "check": self.failed_check and not self.counted,
            "mixing": self.split > _MATTERS * self.fer
            and is_stuck(self.apart, self.apart_by_chance),
            "spread": is_lopsided(self.fer, self.fer_deviation, self.replicas),
            "few": self.split > self.fer / 2 and are_few(self.split, self.replicas),
            "uneven": self.planted > _MATTERS * self.fer and 0 < self.draws < _FEWEST_DRAWS,
            "bound": 0 < _DISAGREEMENT * self._mean < self.least,
            "early": self.early_replicas > _MATTERS * self.replicas and not self.counted,
            "union": 2 * self.interval[1] < self.union < _TIGHT_UNION and self.union_is_tight,
            self.floor: self.floor != "known"
            and self.fer < _COUNTABLE
            and not self.counted
            and (self.floor != "memory" or self.split > self.planted),
        }
        return tuple(name for name, holds in found.items() if holds)

    def __repr__(self) -> str:
        return f"RarePoint({self.name}, {self.replicas} replicas, fer about {self.fer:.3g})"


@dataclass(frozen=True)
class Check:
    """An `estimate` just after the start of splitting, and a plain `count` at the same level."""

    estimate: RarePoint
    count: Point

    @property
    def rates(self) -> tuple[float, float]:
        """The estimated and the counted rate: of frame errors, or in a stream of bit errors."""
        name = "fer" if self.count.bursts is None else "ber"
        return getattr(self.estimate, name), getattr(self.count, name)

    @property
    def agrees(self) -> bool:
        """False if they are over a factor of 1.5 apart, and over three standard errors."""
        estimated, counted = self.rates
        if not (estimated and counted):
            events = self.count.bursts if self.count.bursts is not None else self.count.frame_errors
            expected = self.estimate.fer * self.count.frames * (self.count.bursts is None)
            return max(events, expected) < _FEW_ERRORS
        return abs(math.log(estimated / counted)) <= max(math.log(_DISAGREEMENT), 1.5 * self._reach)

    @property
    def _reach(self) -> float:
        """Half the width of the 95% interval of the logarithm of their ratio."""
        ours = self.estimate.interval if self.count.bursts is None else self.estimate.ber_interval
        ends = ours, self.count.ber_interval or self.count.interval
        return math.hypot(*(math.log(high / low) / 2 if low else math.inf for low, high in ends))

    def __str__(self) -> str:
        count, (estimated, counted) = self.count, self.rates
        if count.bursts is None:
            found = f"{count.frame_errors:,} errors in {count.frames:,} frames"
        else:
            found = f"{count.bit_errors:,} errors in {count.frames * count.k:.2e} bits"
        verdict = (
            "They agree" if self._reach < math.log(_VAGUE) else "It takes more replicas to tell"
        )
        verdict = verdict if self.agrees else "They DISAGREE"
        return (
            f"Check at {count.name}: estimated {estimated:.2e}, counted {counted:.2e} ({found}). "
            f"{verdict}."
        )
