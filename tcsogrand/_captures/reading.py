"""Reading frames from a file, a batch at a time."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from _tcsogrand.files.account import Account
from _tcsogrand.files.atomic import FilePath
from _tcsogrand.files.text import STANDARD_INPUT
from _tcsogrand.files.workspace import is_workspace
from tcsogrand._captures.array_frames import array_batches, packed_batches
from tcsogrand._captures.formats import (
    PACKED,
    Format,
    Storage,
    input_format,
    split_variable,
    turned,
)
from tcsogrand._captures.framing import Frames, Framing
from tcsogrand._captures.hex_frames import hex_batches, looks_hex
from tcsogrand._captures.recordings import recording_batches
from tcsogrand._captures.text_frames import text_batches

# Bytes of another type, read as floats, give many values this small; real captures do not.
_ABSURDLY_SMALL, _ABSURD_SHARE = 1e-18, 0.02
_AS_USUAL = Storage()


def read_frames(
    source: FilePath, framing: Framing, storage: Storage = _AS_USUAL, said: list[str] | None = None
) -> Iterator[Frames]:
    """Stream batches of frames, as float64 or complex values.

    After the last, a line that tells how the file was read is added to `said`.
    """
    (path, variable), account = split_variable(source), Account()
    cut = framing if storage.skip is None else framing._replace(stream=True)
    batches = _checked(path, variable, cut, storage, account)
    if storage.skip is not None:
        batches = _cut_after(path, batches, storage.skip, framing, account)
    count, content = 0, ""
    for frames in batches:
        unit = "bits" if framing.bits else "complex " * (frames.dtype.kind == "c") + "values"
        count, content = count + len(frames), content or f"{frames.shape[1]:,} {unit}"
        yield frames
    if not count:
        raise ValueError(
            f"{path} holds no frames; expected rows of {framing.either} numbers, and skipped "
            f"{account.skipped}"
        )
    if said is not None:
        said.append(account.line(path, f"{count:,} frame{'s' * (count > 1)} of {content}"))


def _checked(
    path: Path, variable: str | None, framing: Framing, storage: Storage, account: Account
) -> Iterator[Frames]:
    form, done = input_format(path, storage.dtype), 0
    for frames in _batches(path, variable, form, framing, storage, account):
        if form.kind == "raw":
            _check_plausible(path, frames, storage)
        if fault := _first_fault(frames, framing.bits):
            hint = "; for bits at one or eight a byte, give --dtype uint8 or packed"
            hint *= framing.bits and form.kind == "raw" and storage.dtype is None
            raise ValueError(f"{path}, frame {done + fault[0] + 1}: {fault[1]}{hint}")
        done += len(frames)
        yield frames if framing.bits else _as_values(frames, storage, account)


def _cut_after(
    path: Path, batches: Iterator[Frames], skip: int, framing: Framing, account: Account
) -> Iterator[Frames]:
    def pieces(left: int) -> Iterator[Frames]:
        for batch in batches:
            yield batch.ravel()[left:]
            left = max(left - batch.size, 0)

    width, done = framing.widths[0], False
    if skip:
        account.skip(f"the first {skip:,} of the samples")
    for frames in framing._replace(stream=True).cut(path, pieces(skip), width):
        if framing.stream or frames.shape[1] == width:
            done = True
            yield frames
        else:
            account.skip(f"the last {frames.size:,} of the samples")
    if not done:
        raise ValueError(f"{path} holds no whole frame of {width} after its first {skip:,} samples")


def _batches(
    path: Path,
    variable: str | None,
    form: Format,
    framing: Framing,
    storage: Storage,
    account: Account,
) -> Iterator[Frames]:
    is_pipe = path == STANDARD_INPUT or (path.exists() and not path.is_file())
    if is_pipe and form.kind not in ("text", "hex", "mat"):
        raise ValueError(f"{path} is not a regular file, and only text is read from a pipe")
    is_array = form.kind in ("npy", "raw") or (form.kind in ("text", "mat") and is_workspace(path))
    is_text = form.kind in ("text", "mat") and not is_array
    is_hex = form.kind == "hex" or (is_text and (storage.right_aligned or looks_hex(path, framing)))
    if variable is not None and (is_hex or form.kind not in ("text", "mat")):
        raise ValueError(f"{path} has no variables or named columns, so leave out :{variable}")
    if is_hex:
        return hex_batches(path, framing, storage.right_aligned, account)
    if storage.right_aligned:
        raise ValueError(f"--right-aligned is for hexadecimal text, and {path} is none")
    if storage.columns:
        account.note("with a frame a column")
    if storage.dtype == PACKED:
        if not framing.bits:
            raise ValueError(
                "packed bits are hard decisions; add a model, such as --model bsc:0.01"
            )
        return packed_batches(path, framing, account)
    if is_array:
        return array_batches(path, form.kind, variable, framing, storage, account)
    if is_text:
        return text_batches(path, variable, framing, storage, account)
    return recording_batches(path, form, framing, storage, account)


def _as_values(frames: Frames, storage: Storage, account: Account) -> Frames:
    if storage.iq and frames.dtype.kind != "c":
        account.note("as I and Q in turn")
        frames = np.ascontiguousarray(frames[:, : frames.shape[1] // 2 * 2], float).view(complex)
    if storage.middle:
        account.note(f"less {storage.middle:g}")
        frames = frames - storage.middle * (1 + 1j if frames.dtype.kind == "c" else 1)
    if storage.swap_iq or storage.conjugate:
        if frames.dtype.kind != "c":
            raise ValueError("--swap-iq and --conjugate are for complex samples; add --iq")
        frames = turned(frames, storage.swap_iq, storage.conjugate)
    return frames if storage.gain == 1 else frames * storage.gain


@np.errstate(invalid="ignore")  # Bytes of another type can be signalling NaNs.
def _check_plausible(path: Path, frames: Frames, storage: Storage) -> None:
    if np.mean((np.abs(frames) < _ABSURDLY_SMALL) & (frames != 0)) > _ABSURD_SHARE:
        raise ValueError(f"{path} does not look like {storage.dtype or 'little-endian float32'}")


def _first_fault(frames: Frames, bits: bool) -> tuple[int, str] | None:
    """The row of the first value that cannot be used, and what is wrong with it."""
    faulty = (frames != 0) & (frames != 1) if bits else np.isnan(frames)
    if not faulty.any():
        return None
    row, column = np.argwhere(faulty)[0]
    expected = "0 or 1" if bits else "a number"
    return row, f"value {column + 1} is {frames[row, column]:g}, not {expected}"
