"""The cases of the survey: drawing them, their frames, and the noise at which 1 in 100 fails."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import codes
import tcsogrand
from tcsogrand._decoders import counting_decoder
from tcsogrand._runs.links.levels import plan_points

# A stream's frame is a piece of this many periods, of which the first that many count.
_PERIODS, _COUNTED = 16, 10
_FEW_ERRORS, _FEW_FRAMES, _STEPS = 3, 256, 9  # of each step of the bisection
_HIGHEST = 24.0  # level: an Eb/N0 of 26 dB, or a probability of 4e-4
_CRCS = 0x25, 0x43, 0x107, 0x633, 0x180F, 0x11021, 0x18005, 0x1864CFB, 0x104C11DB7
# Each with its weight. A {} is a probability that follows the noise level.
_CHANNELS = {
    "awgn": 5,
    "rayleigh": 2,
    "bsc": 4,
    "bec:{}": 1.5,
    "gauss-markov": 3,
    "ar:0.6,-0.3": 1,
    "isi:0.407,0.815,0.407": 1,
    "isi:0.707,0.707": 1,
    "isi:0.707,0,-0.707": 0.7,
    "isi:0.5,0.5,-0.5,-0.5": 0.5,
    "markov:{},0.4": 1,
    "gilbert-elliott:{},0.3,0.001,0.3": 0.5,
}
_MODULATIONS = "qpsk", "pam4", "psk8", "qam16", "qam64"


class Case(NamedTuple):
    code: str
    channel: str
    modulation: str
    ebn0: float | None

    def __str__(self) -> str:
        level = "" if self.ebn0 is None else f" at {self.ebn0:g} dB"
        return f"{self.code}, {self.modulation} on {self.channel}{level}"


class Frames:
    """Random words of a case, and what its decoder gets for them."""

    def __init__(self, code: Any, case: Case, count: int, seed: Any) -> None:
        rng, periods = np.random.default_rng(seed), _PERIODS if is_stream(code) else 1
        ((_, noise),) = plan_points(code, case.channel, {"ebn0": case.ebn0}, None, case.modulation)
        self.words = code.encode(rng.integers(0, 2, (count, periods * code.k), dtype=np.uint8))
        self._code, self._channel = code, noise.channel
        self._sent = slice(None) if is_stream(code) else getattr(code, "sent", slice(None))
        self._received = noise.channel.transmit(self.words[:, self._sent], noise.sigma, seed=rng)
        self.evidence = noise.model.energy(self._received)

    def wrong(self, word: Any, rows: Any = slice(None)) -> Any:
        """Which of these decoded frames are errors."""
        counted = _COUNTED * self._code.n if is_stream(self._code) else None
        return (word != self.words[rows])[:, :counted].any(axis=1)

    def ml_errors(self, word: Any) -> int:
        """The frames decoded to another codeword that is at least as likely as the sent one."""
        if is_stream(self._code):
            return 0
        rows = np.flatnonzero(self.wrong(word) & self._code.contains(word))
        rivals = np.stack([word[rows], self.words[rows]])[..., self._sent]
        rival, sent = self._channel.log_likelihood(self._received[rows], rivals)
        return int(np.sum(rival >= sent - 1e-9))


def is_stream(code: Any) -> bool:
    return isinstance(code, codes.CoupledCode)


def default_decoder(code: Any) -> Any:
    """The one that `simulate` takes."""
    return counting_decoder(code, None, {})


def read_cases(path: Path) -> list[Case]:
    with path.open(newline="") as file:
        rows = list(csv.reader(file))[1:]
    return [Case(*row[:3], float(row[3]) if row[3] else None) for row in rows]


def write_cases(path: Path, cases: list[Case]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([Case._fields, *cases])


def draw_channel(rng: np.random.Generator) -> tuple[str, str]:
    """A random channel, perhaps with a {} for its level, and a modulation."""
    weights = np.array(list(_CHANNELS.values()))
    channel = str(rng.choice(list(_CHANNELS), p=weights / weights.sum()))
    if channel == "gauss-markov":
        channel += f":{rng.choice([0.3, 0.5, 0.7, 0.9, -0.6])}"
    modulated = channel.startswith(("awgn", "rayleigh")) and rng.random() < 0.4
    modulation = str(rng.choice(_MODULATIONS)) if modulated else "bpsk"
    return channel, modulation


def draw_case(seed: tuple[int, int]) -> Case:
    """A random code and channel, at the level where the default fails about 1 frame in 100."""
    rng = np.random.default_rng(seed)
    channel, modulation = draw_channel(rng)
    while True:
        try:
            code = codes.parse(notation := _draw_code(rng))
            fits = code.n % tcsogrand.parse_modulation(modulation).bits == 0
            if fits and (case := with_level(code, Case(notation, channel, modulation, None), rng)):
                return case
        except ValueError:  # Such as a component that fits no staircase
            continue


def with_level(code: Any, case: Case, rng: np.random.Generator) -> Case | None:
    """Find the level by bisection, with few frames where many fail. None if there is none."""

    def at(level: float) -> Case:
        if "{}" in case.channel:
            return case._replace(channel=case.channel.format(f"{0.95 * 10 ** (-level / 7):.3g}"))
        return case._replace(ebn0=round(1.5 * level - 10, 2))

    decoder, low, high = default_decoder(code), 0.0, _HIGHEST
    for _ in range(_STEPS):
        middle, errors = (low + high) / 2, 0
        for count in _doubling(_FEW_FRAMES):
            frames = Frames(code, at(middle), count, rng)
            errors += frames.wrong(decoder.decode(frames.evidence).word).sum()
            if errors >= _FEW_ERRORS:
                break
        low, high = (middle, high) if errors >= _FEW_ERRORS else (low, middle)
    return at((low + high) / 2) if low > 0 and high < _HIGHEST else None


def _doubling(total: int) -> Iterator[int]:
    return (max(1 << power, 4) for power in range(1, total.bit_length() - 1))


def _draw_code(rng: np.random.Generator) -> str:
    kind = rng.choice(["block", "square", "oblong", "cube", "gldpc", "stream"], p=_KINDS)
    if kind == "block":
        return _draw_block(rng, 512, 0.1, 80)
    if kind == "square":
        return f"{_draw_block(rng, int(rng.choice([32, 64, 64, 128])), 0.3, 32)}^2"
    if kind == "oblong":
        return f"{_draw_block(rng, 256, 0.4, 32)}*{_draw_block(rng, 32, 0.4, 16)}"
    if kind == "cube":
        return f"{_draw_block(rng, 16, 0.45, 8)}^3"
    if kind == "stream":
        return f"staircase({_draw_block(rng, 64, 0.6, 20)})"
    part = _draw_block(rng, 32, 0.6, 12)
    n = codes.parse(part).n
    return f"{rng.choice(['qc', 'random'])}_gldpc({n * n * int(rng.integers(1, 4))},{part})"


_KINDS = 0.5, 0.2, 0.13, 0.03, 0.07, 0.07


def _draw_block(rng: np.random.Generator, longest: int, least_rate: float, most_checks: int) -> str:
    while True:
        try:
            code = codes.parse(notation := _draw_family(rng, longest))
        except ValueError:
            continue
        if code.k >= 8 and rng.random() < 0.3:
            code = codes.parse(
                notation := f"shorten({notation},{rng.integers(1, code.k * 3 // 4)})"
            )
        fits = longest // 8 < code.n <= longest and 0 < code.n - code.k <= most_checks
        if fits and code.k >= max(least_rate * code.n, 3):
            return notation


def _draw_family(rng: np.random.Generator, longest: int) -> str:
    m = int(rng.integers(3, int(math.log2(longest)) + 2))
    n, family = int(rng.integers(8, longest + 1)), rng.random()
    if family < 0.5:
        size, t = (1 << m) - 1, int(rng.choice([1, 1, 2, 2, 3, 3, 4, 5, 6, 8, 10]))
        roots = {(j << shift) % size for j in range(1, 2 * t) for shift in range(m)}
        order = ",order=aff3ct" if rng.random() < 0.15 else ""
        name = f"ebch({size + 1}" if rng.random() < 0.6 else f"bch({size}"
        return f"{name},{size - len(roots)}{order})"
    if family < 0.62:
        return f"crc({n},{rng.choice(_CRCS):#x})"
    if family < 0.74:
        return f"reed_muller({rng.integers(1, m - 1)},{m})"
    if family < 0.85:
        crc = f",crc={rng.choice(_CRCS[:5]):#x}" if rng.random() < 0.5 else ""
        return f"polar({1 << m},{rng.integers(1 << m >> 2, 1 << m)}{crc})"
    if family < 0.97:
        return f"random_linear({n},{n - rng.integers(5, min(n, 48))},seed={rng.integers(100)})"
    return f"golay({rng.choice([23, 24])})"
