"""Why a capture does not fit: the likely causes, each tried on its first frames.

A cause is named only if the frames then pass the test of fit. A capture that is read in the wrong
way gives wrong messages whatever the noise, so it is refused. Any other cause is advice.
"""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.bits import Bits
from _tcsogrand.files.atomic import FilePath
from _tcsogrand.notices import silenced
from tcsogrand._captures.batches import decode_rows
from tcsogrand._captures.causes import Cause, causes, offsets
from tcsogrand._captures.evidence import Receiver
from tcsogrand._captures.fit import Fit
from tcsogrand._captures.formats import TYPES, Storage, format_of, split_variable, turned
from tcsogrand._captures.framing import Frames
from tcsogrand._captures.reading import read_frames
from tcsogrand._channels.gaussian import AWGN
from tcsogrand._decoders import make_decoder
from tcsogrand._estimation.trial import trial_frames
from tcsogrand._estimation.unknowns import Unknowns, as_unknowns
from tcsogrand._modulation.channel import without_modulation
from tcsogrand._sent_bits import hides_sign

_HEALTHY = 0.9  # the share of frames that must be trusted, for no cause to be tried
# By how many nats of evidence a cause must win. Less will do where the values themselves look
# wrong.
_CLEARLY, _PLAINLY = 8.0, 2.0
_AS_WELL = 0.8  # A cause with this share of the best one's evidence is named beside it.
_SCALE_OFF = 2.5  # A smaller factor is named only if it costs frames.
_CORRELATED, _SAMPLES_FOR_RHO = 0.1, 1000
_BIG_ENDIAN = "int16be", "float32be", "float64be"
_GLANCE, _HOPELESS = 8, -6.0  # A cause is dropped if so many frames have less evidence than that.


class Outcome(NamedTuple):
    """How some rows decoded. The `score` is their evidence if they fit, and else -inf."""

    score: float = -math.inf
    valid: int = 0
    healthy: bool = False
    receiver: Receiver | None = None
    scale: float = 1.0  # that the test of fit put on the LLRs


@dataclass(frozen=True)
class Diagnosis:
    """`sign` is -1 if the capture is read with the other sign. `syndrome` is of its first rows."""

    capture: FilePath
    storage: Storage
    receiver: Receiver
    decoder: Any
    sign: int
    midstream: bool = False
    syndrome: Bits | None = None

    def advice(self, rows: Frames, fitted: Receiver) -> tuple[str, ...]:
        """What to say of the first rows, as they were read. Raises if they were misread."""
        rows, is_hard = rows[: self._count], fitted.model and fitted.model.crossover is not None
        if not is_hard and np.unique(rows).tolist() == [0, 1]:
            return (
                "The capture has only 0 and 1. If those are bits, add a model: --model bsc:0.01.",
            )
        given = self._outcome(fitted, self.sign * rows)
        advice = () if is_hard else self._of_values(rows, fitted, given)
        if advice or given.score > -math.inf:
            return advice
        return self._of_transmitter(self.sign * rows, fitted)

    def for_unreadable(self) -> str:
        """What to add to the error of a capture that could not be read."""
        if self.receiver.takes_bits or not self._is_raw or self.storage.dtype is not None:
            return ""
        remedy = self._remedy(None, _PLAINLY)
        return f"; {remedy or 'if its values are not float32, give their --dtype'}"

    def _of_values(self, rows: Frames, fitted: Receiver, given: Outcome) -> tuple[str, ...]:
        """Their type, layout, offset, sign and scale."""
        one_sided, gaps = _is_one_sided(rows), _has_gaps(rows)
        if given.healthy and not (one_sided or gaps or abs(math.log(given.scale)) > 1):
            return ()
        scaled = self._fitted(self.sign * rows)
        # Values of one sign are the all-zero word, which any decoder finds.
        to_beat = 0.0 if one_sided else max(given.score, scaled.score, 0.0)
        if remedy := self._remedy(rows, to_beat + (_PLAINLY if one_sided or gaps else _CLEARLY)):
            raise ValueError(f"{os.fspath(self.capture)} seems to be misread: {remedy}")
        if one_sided:
            return self._of_one_sign(rows)
        # The opposite sign of square QAM is another labelling, which is tried later.
        if not self._hides_sign and not self.receiver.symbols.is_complex:
            turned_over = -self.sign * rows
            others = self._outcome(fitted, turned_over), self._fitted(turned_over)
            if max(each.score for each in others) > to_beat + min(_CLEARLY, _PLAINLY * len(rows)):
                remedy = "leave out" if self.sign < 0 else "if positive means 1, as in Sionna, add"
                flipped = f"The frames decode better with the opposite sign: {remedy} --flip-sign."
                return flipped, *self._of_crc(self.sign * rows, fitted)
        return self._of_scale(given, scaled, len(rows))

    def _of_transmitter(self, rows: Frames, fitted: Receiver) -> tuple[str, ...]:
        """Its labelling, its I and Q, its bit order, and a constant in its syndromes."""
        storage, blind = self.storage, self._blind(rows) or fitted
        groups, without = [], ""
        if storage.swap_iq or storage.conjugate:  # Every cause is stated from the file as it is.
            rows = turned(turned(rows, False, storage.conjugate), storage.swap_iq, False)
            groups, without = (
                [iter([Cause("no flag", blind, rows)])],
                " in place of those for I and Q",
            )
        constant = [offsets(blind, rows)] * (self.syndrome is None)
        for group in chain(groups, causes(blind, rows), constant):
            scores = {cause.flags: self._score(cause) for cause in group}
            if (best := max(scores.values(), default=-math.inf)) > _PLAINLY:
                # Of two guesses at one syndrome, the worse has a frame's noise in it.
                least = best if group in constant else _AS_WELL * best
                flags = [each for each, score in scores.items() if score >= least]
                return (f"The first frames fit with {', or with '.join(flags)}{without}.",)
        return ()

    def _of_crc(self, rows: Frames, fitted: Receiver) -> Iterator[str]:
        """A start value and a final XOR of all ones can look just like the opposite sign."""
        if self.receiver.code.name.startswith("crc(") and self.syndrome is None:
            for cause in offsets(fitted, rows):
                if "init=" in cause.flags and self._score(cause) > _PLAINLY:
                    yield f"They fit as well with {cause.flags}, which gives other messages."

    def _score(self, cause: Cause) -> float:
        same = cause.receiver.code is self.receiver.code
        decoder = self._decoder if same else make_decoder(cause.receiver.code)
        return self._outcome(cause.receiver, cause.rows, decoder, cause.syndrome).score

    @cached_property
    def _decoder(self) -> Any:
        """A user's own decoder may not take what a trial gives it."""
        ours = type(self.decoder).__module__.partition(".")[0] in ("siso", "iterative")
        return self.decoder if ours else make_decoder(self.receiver.code)

    @property
    def _count(self) -> int:
        return trial_frames(self.receiver.code, self.decoder)

    @property
    def _hides_sign(self) -> bool:
        return self.receiver.symbols.bits == 1 and hides_sign(self.receiver.code)

    @property
    def _is_raw(self) -> bool:
        path = split_variable(self.capture)[0]
        return path.is_file() and path.suffix.lower() in (".f32", ".bin", ".raw")

    def _outcome(
        self, receiver: Receiver, rows: Frames, decoder: Any = None, syndrome: Bits | None = None
    ) -> Outcome:
        rows = rows[: max(receiver.rows_at_once, 8 * receiver.is_stream * self._count)]
        syndrome = self.syndrome if syndrome is None else syndrome
        glance = [_GLANCE] * (len(rows) > 2 * _GLANCE and not receiver.is_stream)
        for count in *glance, len(rows):  # A wrong guess can take a decoder very long.
            fit, valid, trusted = Fit(receiver.code, receiver.is_white), 0, 0
            own = None if syndrome is None else np.atleast_2d(syndrome)[:count]
            try:
                with silenced(), np.errstate(all="ignore"):
                    given = receiver, decoder or self._decoder, rows[:count], own, self.midstream
                    for batch in decode_rows(*given):
                        valid += int(batch.valid.sum())
                        trusted += int(fit.trusted(batch.judged).sum())
            except ValueError:  # Such as known bits that contradict the code
                return Outcome()
            if count < len(rows) and (fit.evidence < _HOPELESS or not valid):
                break
        score = fit.evidence if 2 * fit.fitting > fit.frames else -math.inf
        return Outcome(score, valid, trusted >= _HEALTHY * fit.frames, receiver, fit.scale)

    def _blind(self, rows: Frames) -> Receiver | None:
        """The receiver fitted to the samples alone, which a wrong word cannot spoil."""
        try:
            with np.errstate(all="ignore"):
                return self.receiver.fitted(rows, self.decoder, refine=False)
        except ValueError:
            return None

    def _fitted(self, rows: Frames) -> Outcome:
        """The outcome with amplitude and noise estimated, so that the scale does not matter."""
        receiver = self.receiver
        unknowns = Unknowns("ar", int(rows.size >= _SAMPLES_FOR_RHO))
        try:
            if receiver.model is not None:
                unknowns = as_unknowns(without_modulation(receiver.model)[0])
            receiver = replace(receiver, unknowns=receiver.unknowns or unknowns)
            with np.errstate(all="ignore"):
                receiver = receiver.fitted(rows, self.decoder, refine=False)
        except ValueError:  # Such as infinite values
            return Outcome()
        return self._outcome(receiver, rows)

    def _remedy(self, rows: Frames | None, to_beat: float) -> str:
        """The flags of the best other way to read the file, if it beats that score."""
        best = ""
        for flags, other in self._readings(rows):
            for sign in (self.sign,) if self._hides_sign else (self.sign, -self.sign):
                outcome = self._fitted(sign * other)
                if outcome.score > to_beat:
                    to_beat = outcome.score
                    best = f"its first frames decode with {flags}"
                    if sign != self.sign:
                        best += " and --flip-sign" if sign < 0 else " and without --flip-sign"
                    as_given = (
                        Outcome()
                        if self.receiver.unknowns
                        else self._outcome(self.receiver, sign * other)
                    )
                    if self.receiver.model is None and self._is_off(as_given, outcome, len(other)):
                        best += f" --model {_model_name(outcome)}"
        return best

    def _readings(self, rows: Frames | None) -> Iterator[tuple[str, Frames]]:
        """The first rows as each cause would have them, with its flags."""
        storage, path = self.storage, split_variable(self.capture)[0]
        if rows is not None and storage.offset is None and (centre := _centre(rows, storage)):
            unit = 1 + 1j if np.iscomplexobj(rows) else 1
            yield f"--offset {storage.middle + centre:g}", rows - centre * storage.gain * unit
        if rows is not None and _is_one_sided(rows) and not _has_gaps(rows):
            return  # Another type or layout would not have given values of one sign.
        changes: dict[str, dict[str, Any]] = {}
        if self._is_raw and storage.dtype is None:
            changes |= {f"--dtype {name}": {"dtype": name} for name in (*TYPES, *_BIG_ENDIAN)}
            del changes["--dtype float32"]
        if not storage.iq:
            changes["--iq"] = {"iq": True}
        if storage.columns is None and (
            rows is None or format_of(path) != "text" or _is_square(rows)
        ):
            changes["--columns"] = {"columns": True}
        framing = self.receiver.framing._replace(batch=self._count)
        for flags, change in changes.items() if path.is_file() else ():
            try:
                other = next(read_frames(self.capture, framing, replace(storage, **change)))
            except ValueError:
                continue
            if not _is_one_sided(other):
                yield flags, other

    def _of_one_sign(self, rows: Frames) -> tuple[str, ...]:
        values = np.append(rows.real, rows.imag) if np.iscomplexobj(rows) else rows
        if (
            self.storage.offset is None
            and self.storage.gain == 1
            and (values == values.round()).all()
        ):
            centre = _centre(rows, self.storage)
            if centre in (128, 32768) and 0.2 < np.mean(values > centre) < 0.8:
                raise ValueError(
                    f"{os.fspath(self.capture)} has no negative value, and looks like unsigned "
                    f"samples; add --offset {centre:g}, or --offset 0 if it is as it should be"
                )
        if self.storage.offset is not None or rows.size < _SAMPLES_FOR_RHO:
            return ()
        return ("The first frames have no negative value. If they are unsigned, add an --offset.",)

    def _of_scale(self, given: Outcome, scaled: Outcome, count: int) -> tuple[str, ...]:
        if not self._is_off(given, scaled, count):
            return ()
        found = f"{scaled.valid} of the first frames decode instead of {given.valid}"
        found = found if scaled.valid > given.valid else "the frames fit the code far better"
        if self.receiver.model is not None:
            return (
                f"The amplitude or the noise level is off: without --sigma and --ebn0, {found}.",
            )
        return (
            f"The values are not true LLRs: with --model {_model_name(scaled)}, which estimates "
            f"their scale, {found}.",
        )

    def _is_off(self, given: Outcome, scaled: Outcome, count: int) -> bool:
        """Whether estimating the scale is clearly better than taking it as given."""
        if self.receiver.unknowns or not (scaled.receiver and scaled.receiver.estimate):
            return False
        estimate, sigma = scaled.receiver.estimate, self.receiver.sigma
        assumed = math.log(2) if sigma is None else 2 * math.log(sigma)
        nepers = math.log(estimate.amplitude) - 2 * math.log(estimate.sigma) + assumed
        gained = scaled.valid >= given.valid + max(3, count // 10)
        is_far = abs(nepers) > math.log(_SCALE_OFF)
        is_better = scaled.score > max(given.score, 0) + _CLEARLY or abs(math.log(given.scale)) > 1
        return scaled.score > _CLEARLY and is_better and (gained or is_far)


def _model_name(outcome: Outcome) -> str:
    channel = outcome.receiver and outcome.receiver.estimate and outcome.receiver.estimate.channel
    return "gauss-markov" if abs(getattr(channel, "rho", 0)) > _CORRELATED else str(AWGN())


def _is_one_sided(rows: Frames) -> bool:
    return bool(rows.real.min() >= 0)


def _is_square(rows: Frames) -> bool:
    """Whether text may be, as far as its first rows tell. Only then could columns pass for rows."""
    return len(rows) <= rows.shape[1]


def _has_gaps(rows: Frames) -> bool:
    """Whether every second value is zero."""
    values = rows.ravel()
    return (
        len(values) >= 8 and bool(values.any()) and not (values[::2].any() and values[1::2].any())
    )


@np.errstate(over="ignore", invalid="ignore")
def _centre(rows: Frames, storage: Storage) -> float:
    """The offset that the values seem to have, in stored units; 0 if none stands out."""
    values = rows.real[np.isfinite(rows)] / storage.gain
    if not values.size or not abs(mean := values.mean()) > values.std() / 5:
        return 0.0
    power = 2.0 ** round(math.log2(abs(mean)))
    return power if abs(mean - power) < values.std() / 2 else float(f"{mean:.3g}")
