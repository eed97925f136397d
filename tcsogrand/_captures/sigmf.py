"""SigMF recordings, loose or in an archive, and raw files of a type that SigMF has a name for."""

import gzip
import json
import lzma
import re
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import as_count
from _tcsogrand.files.account import Account
from _tcsogrand.files.variables import append, check_unpacked, spool
from tcsogrand._captures.formats import SIGMF_PAIR, files_of, type_of
from tcsogrand._captures.framing import PIECE, Frames, Recording

_MOST_METADATA = 1 << 26  # bytes
_MOST_MEMBERS = 1000
_BLOCK_BYTES = 1 << 20
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"\xfd7": lzma.open}


class _Stretch(NamedTuple):
    """Some bytes of a file."""

    file: IO[bytes]
    start: int
    size: int


def open_typed(path: Path, datatype: str, stack: ExitStack) -> Recording:
    """A raw file, whose samples can be read for as long as `stack` is open."""
    return _recording("raw", _whole(path, stack), datatype, 1)


def open_sigmf(path: Path, stack: ExitStack, account: Account) -> Recording:
    """Likewise for either file of a pair, or for an archive."""
    members: dict[str, _Stretch] = {}
    if is_loose := path.suffix.lower() in SIGMF_PAIR:
        meta_name, meta = files_of(path)[0].name, _whole(files_of(path)[0], stack)
    else:
        members = _members(path, stack)
        metas = [name for name in members if name.endswith(SIGMF_PAIR[0])]
        if len(metas) != 1:
            raise ValueError("expected one recording in it; unpack it, and name the one to decode")
        meta_name, meta = metas[0], members.pop(metas[0])
    record = _metadata(meta)
    facts, captures = record["global"], record.get("captures") or [{}]
    name = re.split(r"[/\\]", facts.get("core:dataset") or meta_name[:-4] + "data")[-1]
    if is_loose:
        data = _whole(path.with_name(name), stack)
    elif (found := members.pop(str(PurePosixPath(meta_name).with_name(name)), None)) is not None:
        data = found
    elif len(others := [each for each in members if each.endswith(SIGMF_PAIR[1])]) == 1:
        data = members.pop(others[0])
    else:
        raise ValueError(f"it lacks the samples, {name}")
    header, *later = (
        as_count(x.get("core:header_bytes", 0), "core:header_bytes", 0) for x in captures
    )
    if any(later):
        raise ValueError("it has headers between its samples; save it as a conforming dataset")
    extra = header + as_count(facts.get("core:trailing_bytes", 0), "core:trailing_bytes", 0)
    if extra:
        account.skip(f"{extra:,} bytes around the samples")
    if members:
        account.skip(f"{len(members):,} more of the archive's files")
    data = _Stretch(data.file, data.start + header, data.size - extra)
    channels = as_count(facts.get("core:num_channels", 1), "core:num_channels")
    return _recording("SigMF of", data, facts.get("core:datatype"), channels)


def _recording(form: str, data: _Stretch, datatype: Any, channels: int) -> Recording:
    dtype, is_complex = type_of(datatype)
    if is_complex and channels > 1:
        raise ValueError(f"it has {channels} channels of complex samples; expected one")
    channels *= 1 + is_complex
    if data.size < 0 or data.size % (dtype.itemsize * channels):
        raise ValueError("it does not hold whole samples; it may be cut short")

    def pieces() -> Iterator[Frames]:
        data.file.seek(data.start)
        for done in range(0, data.size, step := PIECE * dtype.itemsize):
            with np.errstate(invalid="ignore"):
                values = np.frombuffer(data.file.read(min(step, data.size - done)), dtype)
                values = values.astype(float)
            yield values

    middle = (dtype.kind == "u") * 2 ** (8 * dtype.itemsize - 1)
    count = data.size // dtype.itemsize // channels
    return Recording(f"{form} {dtype.name}", count, channels, middle, pieces())


def _whole(path: Path, stack: ExitStack) -> _Stretch:
    return _Stretch(stack.enter_context(path.open("rb")), 0, path.stat().st_size)


def _members(path: Path, stack: ExitStack) -> dict[str, _Stretch]:
    """An archive's files, without the hidden ones that macOS adds. None is written by its name."""
    file, _, packed = _whole(path, stack)
    magic, _ = file.read(2), file.seek(0)
    if zipfile.is_zipfile(file) and magic == b"PK":
        archive = stack.enter_context(zipfile.ZipFile(file))
        check_unpacked(sum(each.file_size for each in archive.infolist()), packed)
        found = {
            each.filename: _Stretch(stack.enter_context(archive.open(each)), 0, each.file_size)
            for each in archive.infolist()[:_MOST_MEMBERS]
            if not each.is_dir()
        }
    else:
        file.seek(0)
        if magic in _PACKERS:
            stream, file = stack.enter_context(_PACKERS[magic](file)), spool(stack)
            while block := stream.read(_BLOCK_BYTES):
                check_unpacked(file.tell() + len(block), packed)
                append(file, block)
            file.seek(0)
        with tarfile.open(fileobj=file, mode="r:") as tar:
            found = {
                each.name: _Stretch(file, each.offset_data, each.size)
                for each in islice(tar, _MOST_MEMBERS)
                if each.isreg() and not each.issparse()
            }
    paths = {PurePosixPath(name): each for name, each in found.items()}
    return {str(name): each for name, each in paths.items() if not name.name.startswith("._")}


def _metadata(meta: _Stretch) -> dict[str, Any]:
    if meta.size > _MOST_METADATA:
        raise ValueError(f"its metadata has over {_MOST_METADATA:,} bytes")
    meta.file.seek(meta.start)
    record = json.loads(meta.file.read(meta.size))
    if not (isinstance(record, dict) and isinstance(record.get("global"), dict)):
        raise ValueError('its metadata lacks the "global" object of SigMF')
    return record
