"""Why a capture does not fit.

Each hypothesis is tried on the first frames. One that wins there is named only if the whole capture
then passes the test of fit with it.
"""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.bits import Bits
from _tcsogrand.files.atomic import FilePath
from _tcsogrand.notices import silenced
from tcsogrand._captures.batches import Given, beside, decode_frames, decode_stream, read_syndromes
from tcsogrand._captures.evidence import Receiver
from tcsogrand._captures.fit import Fit
from tcsogrand._captures.formats import Storage, input_format, split_variable
from tcsogrand._captures.framing import Frames
from tcsogrand._captures.hypotheses import (
    CLEARLY,
    HYPOTHESES,
    MISREAD,
    Hypothesis,
    Reading,
    Symptoms,
    centre_of,
    is_one_sided,
)
from tcsogrand._captures.reading import read_frames
from tcsogrand._decoders import make_decoder
from tcsogrand._estimation.trial import trial_frames
from tcsogrand._estimation.unknowns import Unknowns, as_unknowns
from tcsogrand._modulation.channel import without_modulation

_HEALTHY = 0.9  # the share of the first frames that must be trusted, for nothing to be tried
_WHOLE = 0.9  # the share of all frames that must fit, for a hypothesis to hold
_AS_WELL = 0.8  # A reading with this share of the best one's evidence ties with it.
_SCALE_OFF = 2.5  # A smaller factor is named only if it costs frames.
_CORRELATED, _SAMPLES_FOR_RHO = 0.1, 1000
_GLANCE, _HOPELESS = 8, -6.0  # A reading is dropped if so many frames have less evidence than that.


class Outcome(NamedTuple):
    """How some frames decoded. All but the last two fields are sums over them."""

    frames: int = 0
    fitting: int = 0
    trusted: int = 0
    valid: int = 0
    constant: int = 0  # words of all zeros or all ones, which hum or a ramp decodes to as well
    evidence: float = 0.0
    scale: float = 1.0  # that the test of fit put on the LLRs
    receiver: Receiver | None = None

    @property
    def score(self) -> float:
        """The evidence if most frames fit, and else -inf."""
        return self.evidence if 2 * self.fitting > self.frames else -math.inf


@dataclass(frozen=True)
class Diagnosis:
    """`sign` is -1 if the capture is read with the other sign.

    `syndrome` holds the first rows of the `syndrome_file`.
    """

    capture: FilePath
    storage: Storage
    receiver: Receiver
    decoder: Any
    sign: int
    midstream: bool = False
    syndrome: Bits | None = None
    syndrome_file: FilePath | None = None
    _first: dict[Storage, Frames | None] = field(default_factory=dict)  # batch, as it is read so

    def advice(self, rows: Frames, fitted: Receiver) -> tuple[str, ...]:
        """What to say of a capture with this first batch. Raises if it was misread."""
        self._first[self.storage] = rows
        seen = self._symptoms(fitted, rows[: self._count])
        if seen.is_soft and rows.min() == 0 and rows.max() == 1 and self._always(_are_bits):
            return (
                "The capture has only 0 and 1. If those are bits, add a model: --model bsc:0.01.",
            )
        given = self._trial(seen.given)
        is_odd = seen.is_soft and (
            seen.is_one_sided or seen.has_gaps or abs(math.log(given.scale)) > 1
        )
        if given.trusted >= _HEALTHY * given.frames > 0 and not is_odd:
            return ()
        scaled = self._trial(replace(seen.given, rescaled=True)) if seen.is_soft else given
        # A wrong word cannot spoil a receiver that is fitted to the samples alone.
        blind = (fitted.unknowns and scaled.receiver) or fitted
        seen = self._symptoms(blind, seen.rows)._replace(
            fits=given.score > -math.inf, evidence=max(given.score, scaled.score, 0.0)
        )
        for hypothesis in HYPOTHESES:
            if found := self._test(hypothesis, seen):
                if hypothesis is MISREAD:
                    raise ValueError(f"{os.fspath(self.capture)} seems to be misread: {found[0]}")
                return found
        if seen.is_soft and seen.is_one_sided and self._always(is_one_sided):
            return self._of_one_sign(rows)
        if not (seen.fits or self._is_file):
            return ("To have the cause sought, save the capture and name the file.",)
        return ()

    def for_unreadable(self) -> str:
        """What to add to the error of a capture that could not be read."""
        is_typeless = self._is_file and self.storage.dtype is None and self._kind == "raw"
        if self.receiver.takes_bits or not is_typeless:
            return ""
        found = self._test(MISREAD, self._symptoms(self.receiver, None))
        return f"; {found[0] if found else 'if its values are not float32, give their --dtype'}"

    def _symptoms(self, receiver: Receiver, rows: Frames | None) -> Symptoms:
        given = Reading(self.storage, receiver, self.sign)
        return Symptoms(given, rows, self._read, self._kind, self.syndrome is not None)

    def _test(self, hypothesis: Hypothesis, seen: Symptoms) -> tuple[str, ...]:
        """Its sentence with the flags of the best readings that hold, or nothing."""
        if (bar := hypothesis.bar(seen)) == math.inf:
            return ()
        trials = [(reading, self._trial(reading)) for reading in hypothesis.readings(seen)]
        named: list[str] = []
        for reading, first in sorted(trials, key=lambda trial: -trial[1].score):
            if first.score <= bar or (named and not hypothesis.names_ties):
                break
            remedy = self._scale_remedy(reading, first) if hypothesis.names_scale else ""
            flags = f"{reading.flags} {remedy}".strip()
            if flags and self._holds(reading, first, varied=hypothesis is MISREAD):
                bar = bar if named else max(bar, _AS_WELL * first.score)
                named.append(flags)
        if not named:
            return ()
        more = self._test(hypothesis.also, seen) if hypothesis.also else ()
        return hypothesis.sentence.format(", or with ".join(named)), *more

    def _trial(self, reading: Reading) -> Outcome:
        """How the first frames decode. A wrong guess can take a decoder very long."""
        if (rows := self._read(reading.storage)) is None:
            return Outcome()
        rows, receiver, syndrome = reading.sign * rows, reading.receiver, self.syndrome
        if reading.syndrome is not None:
            rows, syndrome = rows[1::2], reading.syndrome[None]
        try:
            receiver = self._rescaled(receiver, rows) if reading.rescaled else receiver
        except ValueError:  # Such as infinite values
            return Outcome()
        rows = rows[: max(receiver.rows_at_once, 8 * receiver.is_stream * self._count)]
        own = None if syndrome is None else np.resize(syndrome, (len(rows), syndrome.shape[1]))
        if len(rows) > 2 * _GLANCE and not receiver.is_stream:
            few = Given(rows[:_GLANCE], None, None if own is None else own[:_GLANCE])
            glance = self._judge(receiver, [few])
            if glance.evidence < _HOPELESS or not glance.valid:
                return glance
        return self._judge(receiver, [Given(rows, None, own)])

    def _holds(self, reading: Reading, first: Outcome, *, varied: bool) -> bool:
        """Whether the whole capture fits with a reading that gave the `first` frames' outcome."""
        receiver, constant = first.receiver or reading.receiver, reading.syndrome
        syndromes = self.syndrome if constant is None else constant[None]
        values = None if syndromes is None else iter([syndromes])
        if self.syndrome_file is not None and split_variable(self.syndrome_file)[0].is_file():
            values = read_syndromes(receiver, self.syndrome_file)
        batches = (Given(reading.sign * rows) for rows in self._whole(reading.storage))
        whole = self._judge(receiver, beside(batches, "syndrome", values, ("", ""), []))
        is_trivial = varied and 2 * whole.constant > whole.frames
        fits = whole.fitting >= _WHOLE * whole.frames and 2 * whole.trusted > whole.frames
        return fits and not is_trivial

    def _judge(self, receiver: Receiver, batches: Iterable[Given]) -> Outcome:
        """Decode and test the fit, until the batches end or most frames have not fitted."""
        same = receiver.code is self.receiver.code
        decoder = self._decoder if same else make_decoder(receiver.code)
        fit, counts = Fit(receiver.code, receiver.is_white), np.zeros(3, int)
        if receiver.is_stream:
            rows = (batch.rows for batch in batches)
            decoded = _but_last(decode_stream(receiver, decoder, rows, self.midstream))
        else:
            decoded = decode_frames(receiver, decoder, batches)
        try:
            with silenced(), np.errstate(all="ignore"):
                for batch in decoded:
                    constant = (batch.word == batch.word[:, :1]).all(axis=1)
                    counts += [
                        np.sum(x) for x in (fit.trusted(batch.judged), batch.valid, constant)
                    ]
                    if fit.frames >= self._count and 2 * fit.fitting < fit.frames:
                        break
        except ValueError:  # Such as known bits that contradict the code, or a damaged file
            return Outcome()
        trusted, valid, constants = counts.tolist()
        sums = fit.frames, fit.fitting, trusted, valid, constants, fit.evidence
        return Outcome(*sums, fit.scale, receiver)

    def _rescaled(self, receiver: Receiver, rows: Frames) -> Receiver:
        """With amplitude and noise estimated, so that the scale does not matter."""
        unknowns = receiver.unknowns or Unknowns("ar", int(rows.size >= _SAMPLES_FOR_RHO))
        if receiver.model is not None and receiver.unknowns is None:
            unknowns = as_unknowns(without_modulation(receiver.model)[0])
        with np.errstate(all="ignore"):
            return replace(receiver, unknowns=unknowns).fitted(rows, self.decoder, refine=False)

    def _scale_remedy(self, reading: Reading, scaled: Outcome) -> str:
        """The flags that estimate the scale, if that is clearly better than taking it as given."""
        if self.receiver.unknowns or not (scaled.receiver and scaled.receiver.estimate):
            return ""
        given = self._trial(replace(reading, rescaled=False))
        estimate, sigma = scaled.receiver.estimate, self.receiver.sigma
        assumed = math.log(2) if sigma is None else 2 * math.log(sigma)
        nepers = math.log(estimate.amplitude) - 2 * math.log(estimate.sigma) + assumed
        gained = scaled.valid >= given.valid + max(3, scaled.frames // 10)
        is_better = scaled.score > max(given.score, 0) + CLEARLY or abs(math.log(given.scale)) > 1
        if not (scaled.score > CLEARLY and is_better):
            return ""
        if not (gained or abs(nepers) > math.log(_SCALE_OFF)):
            return ""
        if self.receiver.model is not None:
            return "and " * bool(reading.flags) + "no --sigma or --ebn0"
        is_correlated = abs(getattr(estimate.channel, "rho", 0)) > _CORRELATED
        return "--model gauss-markov" if is_correlated else "--model awgn"

    def _of_one_sign(self, rows: Frames) -> tuple[str, ...]:
        values = np.append(rows.real, rows.imag) if np.iscomplexobj(rows) else rows
        if self.storage.offset is not None:
            return ()
        if self.storage.gain == 1 and (values == values.round()).all():
            centre = centre_of(rows, self.storage)
            if centre in (128, 32768) and 0.2 < np.mean(values > centre) < 0.8:
                raise ValueError(
                    f"{os.fspath(self.capture)} has no negative value, and looks like unsigned "
                    f"samples; add --offset {centre:g}, or --offset 0 if it is as it should be"
                )
        if rows.size < _SAMPLES_FOR_RHO:
            return ()
        return ("The capture has no negative value. If its values are unsigned, add an --offset.",)

    def _read(self, storage: Storage) -> Frames | None:
        """The frames for a trial, if the capture can be read so."""
        if storage not in self._first and self._is_file:
            framing = self.receiver.framing._replace(batch=self._count)
            try:
                self._first[storage] = next(read_frames(self.capture, framing, storage))
            except ValueError:
                self._first[storage] = None
        rows = self._first.get(storage)
        return None if rows is None else rows[: self._count]

    def _whole(self, storage: Storage) -> Iterator[Frames]:
        """All batches. A pipe cannot be read again, so its first batch must be its last."""
        if self._is_file:
            yield from read_frames(self.capture, self.receiver.framing, storage)
        elif (rows := self._first[storage]) is not None and len(rows) < self.receiver.framing.batch:
            yield rows
        else:
            raise ValueError("the rest of the capture is not at hand")

    def _always(self, holds: Callable[[Frames], bool]) -> bool:
        try:
            return all(map(holds, self._whole(self.storage)))
        except ValueError:
            return False

    @cached_property
    def _decoder(self) -> Any:
        """A user's own decoder may not take what a trial gives it."""
        ours = type(self.decoder).__module__.partition(".")[0] in ("siso", "iterative")
        return self.decoder if ours else make_decoder(self.receiver.code)

    @property
    def _count(self) -> int:
        return trial_frames(self.receiver.code, self.decoder)

    @property
    def _is_file(self) -> bool:
        return split_variable(self.capture)[0].is_file()

    @property
    def _kind(self) -> str:
        try:
            return input_format(split_variable(self.capture)[0], self.storage.dtype).kind
        except ValueError:
            return "foreign"


def _are_bits(rows: Frames) -> bool:
    return bool(np.isin(rows, (0, 1)).all())


def _but_last(batches: Iterator[Any]) -> Iterator[Any]:
    """The last periods of a stream lack their later checks. They count only if they are all."""
    held, is_first = next(batches, None), True
    for batch in batches:
        yield held
        held, is_first = batch, False
    if is_first and held is not None:
        yield held
