"""File names, the formats that they stand for, and how values are stored in them."""

import os
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from _tcsogrand.arguments import as_count, as_number
from _tcsogrand.files import workspace
from _tcsogrand.files.atomic import FilePath
from _tcsogrand.files.text import STANDARD_INPUT, is_text

PACKED = "packed"
SIGMF_PAIR = ".sigmf-meta", ".sigmf-data"
TYPES = (
    *("int8", "uint8", "int16", "uint16", "int32", "float16", "float32", "float64"),
    *("complex64", "complex128"),
)
_BIT_TYPES = "uint8", PACKED, "float32"
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb])e)?")
# The start of a table as `decode` and `encode` write it, in which a row may be cut off.
_WRITTEN_BITS = re.compile(rb"[01](?:,[01])+(?:\n[01](?:,[01])+)*(?:[,\n][01]?,?)?")
_WRITTEN_REALS = re.compile(rb"(?:[-+.\deinf]{1,16}[,\n]){8,}[-+.\deinf]*")


class Format(NamedTuple):
    """How a file is read, and what can be written so that it is read back the same.

    A "typed" file is raw, with a `datatype` as SigMF names it. A "foreign" one is never read.
    """

    kind: Literal["text", "hex", "npy", "mat", "raw", "typed", "wav", "sigmf", "foreign"]
    takes: Literal["nothing", "bits", "bits and LLRs"]
    datatype: str = ""


def _typed(datatype: str) -> Format:
    if datatype[0] == "c":
        return Format("typed", "nothing", datatype)
    return Format("typed", "bits and LLRs" if datatype[1] == "f" else "bits", datatype)


_TEXT, _RAW = Format("text", "bits and LLRs"), Format("raw", "bits and LLRs")
_WAV = Format("wav", "nothing")
#: Any other ending is text, or raw if a type is given. The typed endings are those of GNU Radio,
#: UHD, SoapySDR, rtl_433 and inspectrum.
FORMATS = {
    **dict.fromkeys((".csv", ".txt", ".tsv"), _TEXT),
    ".hex": Format("hex", "bits"),
    ".npy": Format("npy", "bits and LLRs"),
    ".mat": Format("mat", "bits and LLRs"),
    **dict.fromkeys((".f32", ".bin", ".raw"), _RAW),
    **dict.fromkeys((".cf32", ".fc32", ".cfile"), _typed("cf32")),
    **dict.fromkeys((".cf64", ".fc64"), _typed("cf64")),
    **{f".{x}{bits}": _typed(f"ci{bits}") for x in ("c", "cs", "sc", "ci") for bits in (8, 16, 32)},
    **{f".{x}{bits}": _typed(f"ri{bits}") for x in ("s", "i", "ri") for bits in (8, 16, 32)},
    **{f".{x}{bits}": _typed(f"cu{bits}") for x in ("cu", "uc") for bits in (8, 16)},
    **{f".{x}{bits}": _typed(f"ru{bits}") for x in ("u", "ru") for bits in (8, 16)},
    ".rf32": _typed("rf32"),
    **dict.fromkeys((".f64", ".rf64"), _typed("rf64")),
    ".wav": _WAV,
    **dict.fromkeys(
        (*SIGMF_PAIR, ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"), Format("sigmf", "nothing")
    ),
    **dict.fromkeys(
        (
            *(".npz", ".xlsx", ".xls", ".ods", ".h5", ".hdf5", ".json", ".parquet", ".pkl"),
            *(".gz", ".zip", ".xz", ".bz2", ".7z", ".tar", ".tgz"),
            *(".png", ".svg", ".pdf", ".flac", ".mp3", ".ogg"),
        ),
        Format("foreign", "nothing"),
    ),
}


@dataclass(frozen=True)
class Storage:
    """How a file holds its values. None stands for the usual, which may be doubted.

    A value is ``(stored - offset) * gain``. With `iq`, real values are I and Q in turn. `skip`
    counts the samples before the first frame, and lets an unfinished last frame be dropped.
    """

    dtype: str | None = None
    offset: float | None = None
    gain: float = 1.0
    iq: bool = False
    columns: bool | None = None
    swap_iq: bool = False
    conjugate: bool = False
    skip: int | None = None
    right_aligned: bool = False

    def __post_init__(self) -> None:
        if self.dtype is not None:
            object.__setattr__(self, "dtype", as_type_name(self.dtype, "dtype", (*TYPES, PACKED)))
        if self.offset is not None:
            as_number(self.offset, "offset")
        if self.skip is not None:
            as_count(self.skip, "skip", 0)
        if not as_number(self.gain, "gain"):
            raise ValueError("gain must not be 0")

    @property
    def raw_type(self) -> np.dtype[Any]:
        """Of a raw file."""
        name = self.dtype or "float32"
        return np.dtype(name.removesuffix("be")).newbyteorder(">" if name.endswith("be") else "<")

    @property
    def middle(self) -> float:
        """The offset, which for unsigned raw samples is half their range unless it is given."""
        if self.offset is None and (self.dtype or "").startswith("uint"):
            return 2.0 ** (8 * self.raw_type.itemsize - 1)
        return self.offset or 0.0


def turned(samples: Any, swap_iq: bool, conjugate: bool) -> Any:
    """Complex samples with I and Q swapped, and then with the sign of Q changed."""
    samples = samples.imag + 1j * samples.real if swap_iq else samples
    return samples.conj() if conjugate else samples


def as_type_name(given: Any, name: str, known: Iterable[str]) -> str:
    """One of the `known` names, which "be" at the end makes big-endian, or a numpy type."""
    text = given.lower() if isinstance(given, str) else ""
    if isinstance(given, type | np.dtype):
        text = np.dtype(given).name + "be" * (np.dtype(given).byteorder == ">")
    if text.removesuffix("be") not in known or text == f"{PACKED}be":
        raise ValueError(f"{name} must be one of {', '.join(known)}; got {given!r:.60}")
    return text


def type_of(datatype: Any) -> tuple[np.dtype[Any], bool]:
    """numpy's type for the values of a SigMF datatype, and whether they are complex pairs."""
    if not (match := _DATATYPE.fullmatch(str(datatype))):
        raise ValueError(f"its core:datatype is {datatype!r:.30}; expected one such as cf32_le")
    dtype = np.dtype(f"{'>' if match[3] == 'b' else '<'}{match[2][0]}{int(match[2][1:]) // 8}")
    return dtype, match[1] == "c"


def _ending(path: FilePath) -> str:
    double = "".join(Path(path).suffixes[-2:]).lower()
    return double if double in FORMATS else Path(path).suffix.lower()


def _named(path: FilePath) -> Format:
    if (form := FORMATS.get(ending := _ending(path), _TEXT)).kind == "foreign":
        raise ValueError(
            f"{os.fspath(path)}: frames are not kept in {ending} files; "
            "use .npy, .mat, raw values (.bin) or text (.csv)"
        )
    return form


def _as_raw(path: FilePath, form: Format) -> Format:
    """A type that is given overrules the one in a raw file's name."""
    if form.kind in ("raw", "typed") or _ending(path) not in FORMATS:
        return _RAW
    raise ValueError(f"a type is for raw files, and {os.fspath(path)} is none; leave it out")


def input_format(path: Path, dtype: str | None = None) -> Format:
    """The format that a file's ending names, unless its first bytes show another."""
    form, head = _named(path), b""
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(256)
    if head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE":
        if dtype is not None:
            raise ValueError(f"{path} is a WAV file, which states its own type; leave out --dtype")
        return _WAV
    if dtype is not None:
        is_bare = _ending(path) in (".wav", SIGMF_PAIR[1]) or (
            form.kind == "hex" and not is_text(head)
        )
        return _RAW if is_bare else _as_raw(path, form)
    # Releases up to 0.3.0 wrote CSV under these endings.
    if form.kind in ("hex", "typed", "wav", "sigmf") and _WRITTEN_BITS.fullmatch(head):
        return _TEXT
    return _TEXT if form.kind in ("typed", "wav") and _WRITTEN_REALS.fullmatch(head) else form


def output_format(path: FilePath | None, dtype: Any, *, bits: bool) -> tuple[Format, str | None]:
    """The format in which bits or LLRs go to `path`, and the name of `dtype`; or a refusal."""
    dtype = None if dtype is None else as_type_name(dtype, "out_dtype", _BIT_TYPES)
    if path is None:
        return _TEXT if dtype is None else _RAW, dtype
    form = _named(path) if dtype is None else _as_raw(path, _named(path))
    if form.takes == "nothing" or (form.takes == "bits" and not bits):
        what, more = ("bits", ".hex, .u8") if bits else ("LLRs", ".f64")
        raise ValueError(
            f"{os.fspath(path)}: {what} cannot be written as {_ending(path)}; "
            f"use .csv, .npy, .mat, {more} or .f32"
        )
    return form, dtype


def split_variable(source: FilePath) -> tuple[Path, str | None]:
    """Split "capture.mat:llr" into the file and the variable."""
    if not isinstance(source, str | os.PathLike):
        raise ValueError(
            f"expected the name of a file, not a value of type {type(source).__name__}; for "
            "arrays, use code.encode and make_decoder(code).decode"
        )
    if source == "-":  # Linux can open the file of `< FILE` afresh, and so map it or read it twice.
        is_file = sys.platform == "linux" and os.path.isfile("/dev/stdin")
        return Path("/dev/stdin") if is_file else STANDARD_INPUT, None
    path, variable = workspace.split_variable(os.fspath(source))
    return Path(path), variable


def files_of(path: Path) -> list[Path]:
    """All that make up a recording."""
    pair = path.suffix.lower() in SIGMF_PAIR
    return [path.with_suffix(ending) for ending in SIGMF_PAIR] if pair else [path]


def as_output(path: FilePath | None) -> FilePath | None:
    """None, which is standard output, for the name "-"."""
    return None if path == "-" else path


def check_outputs(
    outputs: Mapping[str, FilePath | None], inputs: Iterable[FilePath | None], code: object
) -> None:
    """Refuse outputs that are each other, an input, or a file that the code's notation names."""
    paths = [split_variable(each)[0] for each in inputs if each is not None]
    taken = [("an input", each) for path in paths for each in files_of(path)]
    notation = os.fspath(code) if isinstance(code, str | os.PathLike) else getattr(code, "name", "")
    parts = re.findall(r""" "([^"]+)" | '([^']+)' | ([^\s(),*^="']+) """, notation, re.VERBOSE)
    for name in filter(None, [notation, *map("".join, parts)]):
        taken.append(("the code", split_variable(os.path.expanduser(name))[0]))
    for role, path in outputs.items():
        if path == "-":
            raise ValueError(f"only the main output can go to -; name a file for {role}")
        if path is not None:
            for other_role, other in taken:
                if _same_file(path, other, only_existing=other_role == "the code"):
                    raise ValueError(
                        f"{os.fspath(path)} is both {other_role} and {role}; name another file"
                    )
            taken.append((role, Path(path)))


def _same_file(first: FilePath, second: FilePath, *, only_existing: bool) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.isfile(first) and os.path.samefile(first, second)
    return not only_existing and os.path.realpath(first) == os.path.realpath(second)
