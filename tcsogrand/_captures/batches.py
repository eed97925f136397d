"""A capture's rows through its decoder, as frames or as a stream."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.bits import Bits
from _tcsogrand.files.atomic import FilePath
from _tcsogrand.notices import silenced
from siso import Energy
from siso._contract import as_energy, split_coset
from tcsogrand._captures.evidence import Receiver
from tcsogrand._captures.fit import Judged
from tcsogrand._captures.framing import Frames, Framing, stream_past
from tcsogrand._captures.reading import read_frames
from tcsogrand._decoders import make_decoder


class Given(NamedTuple):
    """Rows of the capture, with their a priori LLRs and syndromes if there are any."""

    rows: Frames
    prior: Frames | None = None
    syndrome: Bits | None = None


class Decoded(NamedTuple):
    """Frames or periods, one a row. `field` gives a field of the output in that form, or None."""

    judged: Judged
    hard_bits: Bits
    field: Callable[[str], Any]
    output: Any
    missing: int = 0  # bits of the last period that the capture lacks

    @property
    def word(self) -> Bits:
        return self.judged.word

    @property
    def valid(self) -> NDArray[np.bool_]:
        return self.judged.valid


def decode_frames(receiver: Receiver, decoder: Any, batches: Iterable[Given]) -> Iterator[Decoded]:
    code, step, spare = receiver.code, receiver.rows_at_once, None
    for batch in batches:
        for first in range(0, len(batch.rows), step):
            rows, prior, syndrome = (x if x is None else x[first : first + step] for x in batch)
            assert rows is not None
            evidence, coset = (
                receiver.evidence(rows),
                {} if syndrome is None else {"syndrome": syndrome},
            )
            output = decoder.decode(evidence, *([] if prior is None else [prior]), **coset)
            energy = as_energy(evidence, code.n)
            hard, energy = energy.hard_bits, energy if prior is None else energy.with_prior(prior)
            judged = _judged(code, energy, syndrome, output)
            ours = type(decoder).__module__.partition(".")[0] in ("siso", "iterative")
            if judged.p_correct is None or not ours:
                spare = spare or make_decoder(code)
            redo = partial(_redo, code, spare or decoder, syndrome)
            field: Any = lambda name, output=output: getattr(output, name, None)  # noqa: E731
            yield Decoded(judged._replace(redo=redo), hard, field, output)


def _judged(code: Any, energy: Energy, syndrome: Bits | None, output: Any) -> Judged:
    word, chance = np.asarray(output.word, np.uint8), getattr(output, "p_correct", None)
    if syndrome is None:
        valid = code.contains(word)
    else:
        valid = (split_coset(code)[0].syndrome_of(word) == syndrome).all(axis=1)
    return Judged(energy, word, valid, None if chance is None else np.asarray(chance), None)


def _redo(code: Any, decoder: Any, syndrome: Bits | None, energy: Energy, rows: slice) -> Judged:
    own = None if syndrome is None else syndrome[rows]
    return _judged(code, energy, own, decoder.decode(energy, syndrome=own))


def decode_stream(
    receiver: Receiver, decoder: Any, batches: Iterable[Frames], midstream: bool
) -> Iterator[Decoded]:
    """The rows are pieces of one stream. Its fit goes by each bit's own LLR."""
    code: Any = receiver.code
    stream, step = decoder.start(midstream=midstream), receiver.rows_at_once
    hard = past = np.empty(0, np.uint8)
    llr = np.empty(0, np.float32)
    pieces = (rows[first : first + step] for rows in batches for first in range(0, len(rows), step))
    for piece in chain(pieces, [None]):
        if piece is None:
            with silenced():  # The report says that it is cut short.
                output = stream.flush()
        else:
            evidence = receiver.evidence(piece)
            energy = evidence if isinstance(evidence, Energy) else Energy.from_llr(evidence)
            hard = np.append(hard, energy.hard_bits)
            llr = np.append(llr, energy.marginals() if energy.order else np.asarray(energy))
            output = stream.push(evidence)
        missing = -output.word.size % code.n

        def field(name: str, output: Any = output, missing: int = missing) -> Any:
            values = getattr(output, name, None)
            if values is None or values.size != output.word.size:
                return values if values is None else values.ravel()
            return np.pad(values.ravel(), (0, missing)).reshape(-1, code.n)

        if output.word.size:
            word, size = field("word"), output.word.size
            own_hard, own_llr = (
                np.pad(x[:size], (0, missing)).reshape(word.shape) for x in (hard, llr)
            )
            valid = code.satisfied(word.ravel(), after=past)
            past, hard, llr = stream_past(code, past, word), hard[size:], llr[size:]
            judged = Judged(Energy.from_llr(own_llr), word, valid, None, None)
            yield Decoded(judged, own_hard, field, output, missing)


def read_priors(
    receiver: Receiver, prior: FilePath | None, sign: int, said: list[str]
) -> Iterator[Frames] | None:
    """Batches of a priori LLRs over all n bits."""
    if prior is None:
        return None
    llrs = Receiver(receiver.code)
    batches = read_frames(prior, llrs.framing, said=said)
    return (sign * np.asarray(llrs.evidence(rows)) for rows in batches)


def read_syndromes(
    receiver: Receiver, syndrome: FilePath | None, said: list[str] | None = None
) -> Iterator[Frames] | None:
    """Batches with one bit for each row of H."""
    if syndrome is None:
        return None
    if not hasattr(code := split_coset(receiver.code)[0], "sparse_H"):
        raise ValueError(f"a syndrome is for a linear code with frames, and {code} is none")
    framing = Framing([code.sparse_H.shape[0]], receiver.framing.batch, bits=True)
    return (rows.astype(np.uint8) for rows in read_frames(syndrome, framing, said=said))


def beside(
    batches: Iterable[Given],
    field: str,
    values: Iterator[Frames] | None,
    names: tuple[Any, Any],
    notes: list[str],
) -> Iterator[Given]:
    """Fill a `field` from a file with one row for each frame, or one for all.

    Syndromes may also repeat in turn, or share the capture's only frame; `notes` is told of that.
    `names` are those of that file and of the capture.
    """
    if values is None:
        yield from batches
        return
    (name, capture), batches = map(os.fspath, names), iter(batches)
    first, head, done = next(batches), list(islice(values, 2)), 0
    period, is_flexible = len(head[0]), field == "syndrome"

    def mismatch(has_more: bool) -> ValueError:
        return ValueError(
            f"{name} has {'more' if has_more else 'fewer'} frames than {capture}; give one row for "
            f"each frame, or one for all{', or rows that repeat at least twice' * is_flexible}"
        )

    if is_flexible and len(first.rows) == 1 < period:
        for own in chain(head, values):
            rows, prior = (x if x is None else x.repeat(len(own), axis=0) for x in first[:2])
            yield first._replace(rows=rows, prior=prior, syndrome=own)  # type: ignore[arg-type]
        next(batches, None)  # That ends the capture's reader.
        notes.append(f"The one frame of {capture} serves every syndrome.")
    elif len(head) == 1 and (is_flexible or period == 1):
        for batch in chain([first], batches):
            if not done and len(batch.rows) < period:
                raise mismatch(True)
            turns, done = np.arange(done, done + len(batch.rows)) % period, done + len(batch.rows)
            yield batch._replace(**{field: head[0][turns]})
        if period < done < 2 * period:
            raise mismatch(False)
        if 1 < period < done:
            notes.append(f"The {period:,} rows of {name} repeat in turn over {done:,} frames.")
    else:
        for batch, own in zip_longest(chain([first], batches), chain(head, values)):
            if batch is None or own is None or len(own) != len(batch.rows):
                raise mismatch(batch is None or (own is not None and len(own) > len(batch.rows)))
            yield batch._replace(**{field: own})
