"""Frames in .npy, .mat and raw files, which are mapped into memory a batch at a time."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from _tcsogrand.files.account import Account
from _tcsogrand.files.arrays import npy_shape, refusing_damage
from _tcsogrand.files.variables import Variable
from _tcsogrand.files.workspace import is_workspace, open_workspace
from tcsogrand._captures.columns import pair_among
from tcsogrand._captures.formats import Storage
from tcsogrand._captures.framing import Frames, Framing

# Gives the real part, and any imaginary one. Mapping anew lets go of the pages that were read.
Mapper = Callable[[], list[Any]]

_MAPPED_VALUES = 1 << 22


def array_batches(
    path: Path,
    kind: str,
    variable: str | None,
    framing: Framing,
    storage: Storage,
    account: Account,
) -> Iterator[Frames]:
    """Batches of real or complex values. `framing` counts a pair of I and Q as one."""
    with ExitStack() as stack:
        mapped = _mapper(path, kind, variable, framing, storage, stack, account)
        mapped = _joining_pairs(mapped, framing, storage)
        array, *imaginary = mapped()
        if array.dtype.kind not in "biufc":
            raise ValueError(f"{path} holds {array.dtype} values; expected numbers")
        number = complex if imaginary or array.dtype.kind == "c" else float
        paired = storage.iq and number is float
        framing = framing.doubled() if paired else framing
        view, shape = _as_frames(path, array.shape, framing, storage.columns, paired)

        def take(index: Callable[[Any], Any]) -> Frames:
            with np.errstate(all="ignore"):
                real, *rest = (index(view(part)).astype(number) for part in mapped())
                return real + 1j * rest[0] if rest else real

        if shape is None:
            step = framing.batch * framing.widths[0]
            starts = range(0, len(view(array)), step)
            pieces = (take(lambda x, at=at: x[at : at + step]).ravel() for at in starts)  # type: ignore[misc]
            yield from framing.cut(path, pieces, framing.widths[0])
        else:
            yield from _rows(take, shape, framing.batch, view(array).flags.c_contiguous)


def _has_pairs(shape: tuple[int, ...], framing: Framing) -> bool:
    """Whether a real array has I and Q on its last axis."""
    fits = len(shape) == 2 or (len(shape) > 2 and shape[-2] in framing.widths)
    return fits and shape[-1] == 2 and 2 not in framing.widths and not framing.bits


def _joining_pairs(mapped: Mapper, framing: Framing, storage: Storage) -> Mapper:
    array, *imaginary = mapped()
    if (
        imaginary
        or array.dtype.kind == "c"
        or storage.columns
        or not _has_pairs(array.shape, framing)
    ):
        return mapped
    if array.ndim == 2 and array.shape[0] in framing.widths and not storage.iq:
        return mapped  # It may be two frames as columns.
    return lambda: list(np.moveaxis(mapped()[0], -1, 0))


def packed_batches(path: Path, framing: Framing, account: Account) -> Iterator[Frames]:
    """Bits at eight a byte, the first in the highest place. Zeros fill up the last byte."""
    width, bits = framing.widths[0], 8 * path.stat().st_size
    left = bits - bits % width if bits % width < 8 else bits
    account.form = "packed bits"
    if left < bits:
        account.skip(f"{bits - left} bits that fill the last byte")

    def pieces() -> Iterator[Frames]:
        with path.open("rb") as file:
            for done in range(0, left, 8 * framing.batch * width):
                octets = np.frombuffer(file.read(framing.batch * width), np.uint8)
                yield np.unpackbits(octets)[: left - done]

    return framing.cut(path, pieces(), width)


def _rows(take: Any, shape: tuple[int, ...], batch: int, by_rows: bool) -> Iterator[Frames]:
    count, width = math.prod(shape[:-1]), shape[-1]
    # Stored by columns, a batch is spread over the whole file: take a few columns at a time.
    step = width if by_rows else max(_MAPPED_VALUES // max(count, 1), 1)
    for start in range(0, count, batch):
        rows = np.unravel_index(np.arange(start, min(start + batch, count)), shape[:-1])
        parts = [slice(first, first + step) for first in range(0, width, step)]
        yield np.hstack(
            [take(lambda x, rows=rows, part=part: x[..., part][rows]) for part in parts]
        )


def _as_frames(
    path: Path, shape: tuple[int, ...], framing: Framing, columns: bool | None, paired: bool
) -> tuple[Callable[[Any], Any], tuple[int, ...] | None]:
    """A view of an array as frames, and its shape; None if it is values that follow each other."""
    size, widths = math.prod(shape), framing.widths
    flat = size in shape or (paired and len(shape) == 2 and shape[1] == 2 and 2 not in widths)
    if flat and size not in widths and not columns:
        framing.check_whole(path, size, widths[0])
        return (np.ravel if size in shape else np.asarray), None
    if flat:
        width = size if size in widths else widths[0]
        framing._replace(stream=False).check_whole(path, size, width)
        return lambda x: x.reshape(width, -1).T, (size // width, width)
    turned = shape[::-1] if columns else shape
    if turned and turned[-1] in widths:
        return (np.transpose if columns else np.asarray), turned
    advice = "; leave out --columns" if columns else "; transpose it, or add --columns"
    if not (turned and turned[0] in widths):
        advice = "; if its two rows are I and Q, transpose it" if shape[:-1] == (2,) else ""
    raise ValueError(
        f"{path} has shape {shape}; expected one frame a {'column' if columns else 'row'}, "
        f"of {framing.either} values{advice}"
    )


def _mapper(
    path: Path,
    kind: str,
    variable: str | None,
    framing: Framing,
    storage: Storage,
    stack: ExitStack,
    account: Account,
) -> Mapper:
    """It serves for as long as `stack` is open."""
    file, size = stack.enter_context(path.open("rb")), path.stat().st_size
    guarded = refusing_damage(f"cannot read {path}")
    if file.peek().startswith(np.lib.format.MAGIC_PREFIX):
        account.form = f"a numpy array of shape {guarded(npy_shape)(file, size)}"
        load = partial(guarded(np.load), path, mmap_mode="r", allow_pickle=False)
        if after := size - file.tell() - load().nbytes:
            account.skip(f"{after:,} bytes after the array")
        return lambda: [load()]
    if kind == "npy":
        raise ValueError(f"{path} is not a .npy file; if it holds raw values, name it .bin")
    if kind != "raw" and is_workspace(path):
        variables = stack.enter_context(open_workspace(path, f"cannot read {path}"))
        parts = _choose(path, variables, variable, framing)
        account.variables([each.name for each in parts], variables)
        _check_shape(path, parts[0].shape, framing, storage)
        return parts[0].read if len(parts) == 1 else lambda: [each.read()[0] for each in parts]
    if size % storage.raw_type.itemsize:
        raise ValueError(
            f"{path} has {size} bytes, which are not whole {storage.raw_type.name} values"
        )
    account.form = f"raw {storage.dtype or 'float32'}"
    return lambda: [np.memmap(path, storage.raw_type, "r") if size else np.empty(0)]


def _check_shape(path: Path, shape: tuple[int, ...], framing: Framing, storage: Storage) -> None:
    """Refuse a shape that no reading fits, before a variable is unpacked."""
    if storage.iq:
        with suppress(ValueError):
            _as_frames(path, shape, framing.doubled(), storage.columns, True)
            return
    if not _has_pairs(shape, framing):
        _as_frames(path, shape, framing, storage.columns, False)


def _choose(
    path: Path, variables: dict[str, Variable], wanted: str | None, framing: Framing
) -> list[Variable]:
    """The variable or the pair that was asked for, else the only one that could hold frames."""
    dense = {name: each for name, each in variables.items() if not each.sparse}
    if not dense:
        raise ValueError(f"{path} has no dense numeric array; save the frames as a full matrix")
    arrays = [name for name, each in dense.items() if each.size != 1] or list(dense)
    fitting = [name for name in arrays if any(dense[name].size % x == 0 for x in framing.widths)]
    arrays = arrays if framing.stream else fitting or arrays
    arrays = [name for name in arrays if "." not in name] or arrays  # Fields come second.
    names = arrays if wanted is None else wanted.split(",")
    if wanted is None and (pair := pair_among(arrays)):
        names = [arrays[place] for place in pair]
    elif wanted is None and len(arrays) > 1:
        names = []
    if not names or not set(names) <= dense.keys():
        present = " ".join(", ".join(arrays[:10]).split())
        raise ValueError(
            f"{path} has {present}; pick the frames as {path.name}:NAME, or I and Q as :NAME,NAME"
        )
    if len({dense[name].shape for name in names}) > 1:
        raise ValueError(f"{path}: {' and '.join(names)} differ in shape, so they are not I and Q")
    return [dense[name] for name in names]
