"""Other ways in which a capture may have been made or stored, as one table of hypotheses."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

import codes
from _tcsogrand.bits import Bits
from siso._contract import as_energy, split_coset
from tcsogrand._captures.evidence import BIT_ORDERS, Receiver
from tcsogrand._captures.formats import TYPES, Storage
from tcsogrand._captures.framing import Frames
from tcsogrand._modulation.constellation import as_modulation
from tcsogrand._modulation.labellings import siblings
from tcsogrand._sent_bits import hides_sign

CLEARLY = 8.0  # nats of evidence, by which a hypothesis must beat the capture as it is given
_PLAINLY = 2.0  # nats that will do where the values look wrong, or nothing fits as it is given
_BIG_ENDIAN = "int16be", "float32be", "float64be"
_FEWEST_FRAMES = 4
_LONGEST_PRINTED = 2048  # bits of a syndrome


@dataclass(frozen=True)
class Reading:
    """One way to take a capture, and the `flags` that ask for it. `sign` multiplies its values."""

    storage: Storage
    receiver: Receiver
    sign: int
    flags: str = ""
    rescaled: bool = False  # Amplitude and noise are to be estimated, whatever the receiver says.
    syndrome: Bits | None = None  # for all frames. It was guessed from every other one.

    def but(self, flags: str, **changes: Any) -> "Reading":
        return replace(self, flags=f"{self.flags} {flags}".strip(), **changes)

    def stored(self, flags: str, **changes: Any) -> "Reading":
        return self.but(flags, storage=replace(self.storage, **changes))


class Symptoms(NamedTuple):
    """What the first `rows` show as they are `given`. They are None if they could not be read."""

    given: Reading
    rows: Frames | None
    read: Callable[[Storage], Frames | None]  # the first rows, if the file can be read so
    kind: str  # of its format
    has_syndromes: bool
    fits: bool = False
    evidence: float = 0.0  # at the best scale

    @property
    def is_soft(self) -> bool:
        model = self.given.receiver.model
        return model is None or model.crossover is None

    @property
    def is_one_sided(self) -> bool:
        """Beside syndromes, such values are the usual prior of an error."""
        return self.rows is not None and is_one_sided(self.rows) and not self.has_syndromes

    @property
    def has_gaps(self) -> bool:
        """Whether every second value is zero."""
        values = np.ravel(() if self.rows is None else self.rows)
        return bool(len(values) >= 8 and values[::2].any() != values[1::2].any())

    @property
    def hides_sign(self) -> bool:
        return self.given.receiver.symbols.bits == 1 and hides_sign(self.given.receiver.code)


def is_one_sided(rows: Frames) -> bool:
    return bool(rows.real.min() >= 0)


class Hypothesis(NamedTuple):
    """Its `readings` are tried if `bar`, the evidence that one of them must beat, is finite."""

    readings: Callable[[Symptoms], Iterator[Reading]]
    bar: Callable[[Symptoms], float]
    sentence: str
    names_scale: bool = False  # The flags also mend a scale that is off.
    names_ties: bool = False  # Readings that fit about as well give other messages.
    also: "Hypothesis | None" = None  # is tried once this one holds


def _bar_of_storage(seen: Symptoms) -> float:
    if seen.is_one_sided:  # That is the all-zero word, which any decoder finds.
        return _PLAINLY if seen.is_soft else math.inf
    margin = _PLAINLY if seen.rows is None or seen.has_gaps else CLEARLY
    return seen.evidence + margin if seen.is_soft else math.inf


def _bar_of_sign(seen: Symptoms) -> float:
    # The opposite sign of square QAM is another labelling.
    is_moot = seen.hides_sign or seen.given.receiver.symbols.is_complex or seen.is_one_sided
    if is_moot or not seen.is_soft or seen.rows is None:
        return math.inf
    return seen.evidence + min(CLEARLY, _PLAINLY * len(seen.rows))


def _bar_of_scale(seen: Symptoms) -> float:
    is_open = seen.is_soft and not (seen.is_one_sided or seen.given.receiver.unknowns)
    return CLEARLY if is_open else math.inf


def _bar_of_transmitter(seen: Symptoms) -> float:
    return math.inf if seen.fits else _PLAINLY


def _storages(seen: Symptoms) -> Iterator[Reading]:
    """Another offset, type or layout, with either sign."""
    given = replace(seen.given, rescaled=True)
    for reading in *_offsets(seen, given), *_layouts(seen, given):
        yield reading
        if not seen.hides_sign:
            yield reading.but(_switch("--flip-sign", given.sign > 0), sign=-given.sign)


def _offsets(seen: Symptoms, given: Reading) -> Iterator[Reading]:
    storage, rows = given.storage, seen.rows
    if rows is None or storage.offset is not None or (seen.has_syndromes and is_one_sided(rows)):
        return
    shift = centre_of(rows, storage)
    if shift and (stored := seen.read(replace(storage, offset=0.0))) is not None:
        first = np.isfinite(rows).argmax()  # An unsigned type has been centred already.
        middle = round((stored.flat[first] - rows.flat[first]).real / storage.gain)
        yield given.stored(f"--offset {middle + shift:g}", offset=float(f"{middle + shift:g}"))


def _layouts(seen: Symptoms, given: Reading) -> Iterator[Reading]:
    storage, rows, others = given.storage, seen.rows, []
    if seen.is_one_sided and not seen.has_gaps:
        return  # Another type or layout would not have given values of one sign.
    if seen.kind == "raw" and storage.dtype is None:
        names = [name for name in (*TYPES, *_BIG_ENDIAN) if name != "float32"]
        others += [given.stored(f"--dtype {name}", dtype=name) for name in names]
    if not storage.iq:
        others.append(given.stored("--iq", iq=True))
    # Only in text that may be square could columns pass for rows.
    if storage.columns is None and (
        rows is None or seen.kind != "text" or len(rows) <= len(rows.T)
    ):
        others.append(given.stored("--columns", columns=True))
    for other in others:
        if (found := seen.read(other.storage)) is not None and not is_one_sided(found):
            yield other


@np.errstate(over="ignore", invalid="ignore")
def centre_of(rows: Frames, storage: Storage) -> float:
    """The offset that the values seem to have, in stored units; 0 if none stands out."""
    values = rows.real[np.isfinite(rows)] / storage.gain
    if not values.size or not abs(mean := values.mean()) > values.std() / 5:
        return 0.0
    power = 2.0 ** round(math.log2(abs(mean)))
    return power if abs(mean - power) < values.std() / 2 else float(f"{mean:.3g}")


def _other_sign(seen: Symptoms) -> Iterator[Reading]:
    remedy = "leave out" if seen.given.sign < 0 else "if positive means 1, as in Sionna, add"
    for rescaled in False, True:
        yield seen.given.but(f"{remedy} --flip-sign", sign=-seen.given.sign, rescaled=rescaled)


def _other_scale(seen: Symptoms) -> Iterator[Reading]:
    yield replace(seen.given, rescaled=True)


def _labellings(seen: Symptoms) -> Iterator[Reading]:
    receiver = seen.given.receiver
    for name in siblings(str(receiver.symbols)):
        symbols = as_modulation(name)
        if symbols != receiver.symbols and symbols.bits > 1:
            yield seen.given.but(f"--modulation {name}", receiver=receiver.with_symbols(symbols))


def _turnings(seen: Symptoms) -> Iterator[Reading]:
    given, storage = seen.given, seen.given.storage
    if given.receiver.symbols.is_complex:
        swapped = given.stored(
            _switch("--swap-iq", not storage.swap_iq), swap_iq=not storage.swap_iq
        )
        yield swapped
        for each in given, swapped:
            flag = _switch("--conjugate", not storage.conjugate)
            yield each.stored(flag, conjugate=not storage.conjugate)


def _turned_labellings(seen: Symptoms) -> Iterator[Reading]:
    for reading in _labellings(seen):
        yield from _turnings(seen._replace(given=reading))


def _switch(flag: str, is_on: bool) -> str:
    return flag if is_on else f"no {flag}"


def _orders(seen: Symptoms) -> Iterator[Reading]:
    given, receiver = seen.given, seen.given.receiver
    if receiver.is_stream:
        return
    for order in BIT_ORDERS:
        if order != receiver.bit_order and receiver.can_order(order):
            yield given.but(f"--bit-order {order}", receiver=replace(receiver, bit_order=order))
    name, names = receiver.code.name, []
    if "order=" not in name:
        names.append(re.sub(r"(\be?bch\([^()]*)\)", r"\1,order=aff3ct)", name))
    if isinstance(receiver.code, codes.ProductCode):
        names.append("*".join(factor.name for factor in receiver.code.factors[::-1]))
    for other in names:
        with suppress(ValueError):  # The code has no notation.
            if other != name and (code := codes.parse(other)) != receiver.code:
                yield given.but(f'--code "{code.name}"', receiver=replace(receiver, code=code))


def _constant_syndromes(seen: Symptoms) -> Iterator[Reading]:
    """As a CRC's start value or a scrambler leaves one."""
    receiver, rows = seen.given.receiver, seen.rows
    code = split_coset(receiver.code)[0]
    if rows is None or len(rows) < _FEWEST_FRAMES or not isinstance(code, codes.LinearCode):
        return
    if seen.has_syndromes:
        return
    llr = as_energy(receiver.evidence(seen.given.sign * rows), code.n).marginals()
    syndromes = code.syndrome_of(llr < 0)
    # A second syndrome that recurs more often than a wrong bit would shows that there are several.
    chance = max(np.exp(-np.logaddexp(0, abs(llr))).mean(axis=0).max(), 0.5 ** (code.n - code.k))
    counts = np.sort(np.unique(syndromes, axis=0, return_counts=True)[1])
    if len(counts) > 1 and counts[-2] > 2 + 3 * chance * len(rows):
        return
    llr, syndromes = llr[::2], syndromes[::2]
    found, counts = np.unique(syndromes, axis=0, return_counts=True)
    # Or check by check, where each frame's vote counts as its bits are reliable.
    weights = np.exp(code.sparse_H @ np.log(np.tanh(abs(llr.T) / 2) + 1e-300)).T
    votes = (np.sum(weights * (1 - 2.0 * syndromes), axis=0) < 0).astype(np.uint8)
    for syndrome in np.unique([found[counts.argmax()], votes], axis=0):
        if (syndrome != getattr(receiver.code, "syndrome", 0)).any():
            yield seen.given.but(_naming(code, syndrome), syndrome=syndrome)


def _crc_starts(seen: Symptoms) -> Iterator[Reading]:
    """A start value and a final XOR of all ones can look just like the opposite sign."""
    if seen.given.receiver.code.name.startswith("crc("):
        yield from (each for each in _constant_syndromes(seen) if "init=" in each.flags)


def _naming(code: codes.LinearCode, syndrome: Bits) -> str:
    digits = "".join(map(str, syndrome))
    if re.fullmatch(r"crc\([^()]*\)", code.name):
        ones = (1 << len(syndrome)) - 1
        usual = f"init={ones:#x}", f"xor_out={ones:#x}", f"init={ones:#x},xor_out={ones:#x}"
        for options in *usual, f"xor_out={int(digits, 2):#x}":
            coset = codes.parse(f"{code.name[:-1]},{options})")
            if np.array_equal(getattr(coset, "syndrome", ()), syndrome):
                return f'--code "{coset.name}"'
    line = f"the one line {digits}" if len(digits) <= _LONGEST_PRINTED else "H times its sequence"
    return (
        f"a constant syndrome, as a scrambler leaves: --syndrome FILE, with {line} in it. The "
        "messages then stay scrambled"
    )


_FITS = "The capture fits with {}."
_OTHER_CRC = Hypothesis(
    _crc_starts, lambda _: _PLAINLY, "They fit as well with {}, which gives other messages."
)
#: A misread capture gives wrong messages whatever the noise, so it is refused.
MISREAD = Hypothesis(_storages, _bar_of_storage, "it decodes with {}", names_scale=True)
#: The plainest come first, and the first that holds is the only one that is named.
HYPOTHESES = (
    MISREAD,
    Hypothesis(
        _other_sign,
        _bar_of_sign,
        "The frames decode better with the opposite sign: {}.",
        also=_OTHER_CRC,
    ),
    Hypothesis(
        _other_scale,
        _bar_of_scale,
        "The values are not at the scale that was assumed. The frames fit better with {}, "
        "so that the scale is estimated.",
        names_scale=True,
    ),
    Hypothesis(_labellings, _bar_of_transmitter, _FITS, names_ties=True),
    Hypothesis(_turnings, _bar_of_transmitter, _FITS, names_ties=True),
    Hypothesis(_orders, _bar_of_transmitter, _FITS, names_ties=True),
    Hypothesis(_turned_labellings, _bar_of_transmitter, _FITS, names_ties=True),
    Hypothesis(_constant_syndromes, _bar_of_transmitter, _FITS),
)
