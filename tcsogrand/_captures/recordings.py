"""Frames in recordings that state their own type: WAV, SigMF, and raw files such as .cf32."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from _tcsogrand.files.account import Account
from _tcsogrand.files.arrays import refusing_damage
from tcsogrand._captures.formats import Format, Storage
from tcsogrand._captures.framing import Frames, Framing
from tcsogrand._captures.sigmf import open_sigmf, open_typed
from tcsogrand._captures.wav import open_wav


def recording_batches(
    path: Path, form: Format, framing: Framing, storage: Storage, account: Account
) -> Iterator[Frames]:
    """Two channels are I and Q. Unsigned samples are centred, unless an offset is given."""
    if storage.columns:
        raise ValueError(
            f"{path} is a recording, whose frames follow each other; leave out --columns"
        )
    with ExitStack() as stack:
        with refusing_damage(f"cannot read {path}"):
            if form.kind == "typed":
                found = open_typed(path, form.datatype, stack)
            else:
                is_wav = form.kind == "wav"
                found = (open_wav if is_wav else open_sigmf)(path, stack, account)
            if found.channels > 2:
                raise ValueError(f"it has {found.channels} channels; expected one, or I and Q")
        account.form, is_complex = found.form, found.channels == 2
        middle = found.middle * (storage.offset is None and not framing.bits)
        if middle:
            account.note(f"less {middle:g}")
        framing = framing.doubled() if storage.iq and not is_complex else framing
        framing.check_whole(path, found.length, framing.widths[0])

        def pieces() -> Iterator[Frames]:
            with refusing_damage(f"cannot read {path}"):
                for piece in found.pieces:
                    yield (piece - middle).view(complex if is_complex else float)

        yield from framing.cut(path, pieces(), framing.widths[0])
