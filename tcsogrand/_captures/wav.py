"""WAV files, also as RF64 and RIFX, read by libsndfile a piece at a time."""

import io
import re
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from _tcsogrand.files.account import Account
from tcsogrand._captures.framing import PIECE, Frames, Recording

# Of the integers that a file stores. libsndfile scales them to 1, and that is undone.
_BITS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "ULAW": 16, "ALAW": 16}
# libsndfile reads a file that is cut short as far as it goes, and says so only in its log.
_SHORT = re.compile(r"^data : (\d+) \(should be|from 'ds64' chunk of ([1-9]\d*)", re.MULTILINE)
_PLACEHOLDERS = {2**31 - 4096, 2**31 - 1, 2**31, 2**32 - 1}  # sizes that are written to a pipe
_PLACEHOLDER_SLACK = 64  # Some writers take off the header, or round to whole samples.


class _Unclosed(io.FileIO):
    """A file whose sizes were left at 0. A RIFF size of 8 tells libsndfile to read to its end."""

    def readinto(self, buffer: Any) -> int:
        start, count = self.tell(), super().readinto(buffer) or 0
        for place in range(max(start, 4), min(start + count, 8)):
            memoryview(buffer)[place - start] = 8 * (place == 4)
        return count


def open_wav(path: Path, stack: ExitStack, account: Account) -> Recording:
    """Its samples can be read for as long as `stack` is open."""
    import soundfile

    try:
        sound = stack.enter_context(soundfile.SoundFile(stack.enter_context(io.FileIO(path))))
    except soundfile.LibsndfileError as error:
        _skip_rest(path, account)
        return _of_64_bits(path, error.error_string)
    if not sound.frames:
        sound = stack.enter_context(soundfile.SoundFile(stack.enter_context(_Unclosed(path))))
    else:
        _skip_rest(path, account)
    if short := _SHORT.search(sound.extra_info):
        stated = int(short[1] or short[2])
        if stated < 2**63 - 1 and all(abs(stated - x) > _PLACEHOLDER_SLACK for x in _PLACEHOLDERS):
            raise ValueError("it has fewer samples than its header says; it may be cut short")
    unit, middle = 2.0 ** (_BITS.get(sound.subtype, 1) - 1), 128 * (sound.subtype == "PCM_U8")

    def pieces() -> Iterator[Frames]:
        while len(piece := sound.read(PIECE)):
            yield piece.ravel() * unit + middle

    form = f"WAV of {sound.subtype_info.lower().replace('pcm', 'PCM')}"
    return Recording(form, sound.frames, sound.channels, middle, pieces())


def _skip_rest(path: Path, account: Account) -> None:
    """Name the bytes that the size in a RIFF or RIFX header leaves out."""
    with path.open("rb") as file:
        head = file.read(8)
    size = int.from_bytes(head[4:], "big" if head[:4] == b"RIFX" else "little")
    after = path.stat().st_size - 8 - size
    if head[:3] == b"RIF" and after > 1:  # One byte may pad the file to an even size.
        account.skip(f"{after:,} bytes after the end that its header states")


def _of_64_bits(path: Path, refusal: str) -> Recording:
    """scipy writes numpy's default integers as they are, and only scipy reads them."""
    from scipy.io import wavfile

    try:
        data = wavfile.read(path, mmap=True)[1]
    except ValueError:
        raise ValueError(refusal) from None
    # Each piece maps the file anew, so that the pages that were read are given back.
    mapped = partial(np.memmap, path, data.dtype, "r", data.offset, data.shape)
    pieces = (mapped()[at : at + PIECE].ravel().astype(float) for at in range(0, len(data), PIECE))
    middle = 128 * (data.dtype.kind == "u")
    return Recording(f"WAV of {data.dtype.name}", len(data), data[:1].size, middle, pieces)
