"""Loading and saving codes: which format a file has."""

import errno
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from _tcsogrand.files.atomic import atomic_write
from _tcsogrand.files.text import numeric_rows, open_text
from codes._files.alist import alist_lines, read_alist
from codes._files.array_files import read_mat, read_npy, read_npz
from codes._files.json_file import read_json, to_json
from codes._files.text_matrices import read_matrix_market, read_plain, read_qc
from codes._graphs.tanner import TannerCode
from codes._linear import LinearCode

BARE_PATH = r"""[^\s*^(),="'\[\]]+"""
_WORKBOOKS = (".ods", ".xls", ".xlsx")
_NOT_WRITTEN = (".csv", ".mat", ".mm", ".mtx", ".npy", ".npz", ".qc", ".tsv", ".txt", *_WORKBOOKS)


class _MissingFileError(FileNotFoundError, ValueError):
    """A missing file is also a code that does not exist, which is a ValueError everywhere else."""


def load(path: str | os.PathLike[str], *, variable: str | None = None) -> LinearCode:
    """Read a code from a file that `save` wrote, or from a parity-check matrix.

    The matrix may be alist, quasi-cyclic .qc, MATLAB .mat, .npy, .npz, Matrix Market, or zeros and
    ones as text or CSV. It gives a `TannerCode` of single parity checks with `H` as in the file,
    which serves both as an LDPC code and as a component.

    From a .mat or .npz file with several arrays it takes `variable`, by default H. An array named
    G is a generator matrix, and gives `LinearCode.from_generator(G)`.
    """
    path = _as_path(path)
    if not os.path.exists(path):
        raise _MissingFileError(errno.ENOENT, "No such code file", path)
    if not os.path.isfile(path):
        raise ValueError(f"{path} is not a regular file; give the path of a matrix or code file")
    with _naming(path):
        code = _read(path, variable)
    return code._named(None if variable else _quoted(path))


def save(code: LinearCode, path: str | os.PathLike[str]) -> None:
    """Write a linear or Tanner code to `path`, atomically.

    A name ending in .alist gets the matrix H alone, for other tools. Any other, usually .json, gets
    the project's own format, which keeps the graph, its check names and components, punctured and
    shortened bits, and the encoder.

    >>> import codes, tempfile
    >>> code = codes.parse("hamming(7,4)^2")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(code, f"{folder}/code.json")
    ...     load(f"{folder}/code.json") == code
    True
    """
    if not isinstance(code, LinearCode):
        raise ValueError(f"only linear and Tanner codes can be saved, not {code!r:.60}")
    path = _as_path(path)
    suffix = Path(path).suffix.lower()
    if suffix in _NOT_WRITTEN:
        raise ValueError(f"cannot write {suffix} files; name the file .json, or .alist for H alone")
    if suffix == ".alist" and isinstance(code, TannerCode) and len(code.sent) < code.n:
        warnings.warn(
            "alist does not record which bits are not sent; save as .json to keep that",
            stacklevel=2,
        )
    text = "\n".join([*alist_lines(code._matrix), ""]) if suffix == ".alist" else to_json(code)
    with atomic_write(path) as file:
        file.write(text.encode())


def _as_path(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not of type {type(path).__name__}")
    return os.path.expanduser(path)


def _read(path: str, variable: str | None) -> LinearCode:
    """Go by the content where it is telling, and by the suffix otherwise."""
    suffix = Path(path).suffix.lower()
    with open(path, "rb") as file:
        magic = file.read(8)
    if magic.startswith((b"PK\3\4", b"\xd0\xcf")) and suffix in _WORKBOOKS:
        raise ValueError("spreadsheet workbooks are not read; save the sheet as CSV")
    if magic.startswith(b"PK\3\4") or suffix == ".npz":
        name, matrix = read_npz(path, variable)
    elif (b"\0" in magic[:4] and suffix == ".mat") or re.match(rb"MATLAB \d", magic):
        name, matrix = read_mat(path, variable)
    elif variable is not None:
        raise ValueError("only .mat and .npz files have variables; leave variable out")
    elif magic.startswith(b"\x93NUMPY") or suffix == ".npy":
        name, matrix = "H", read_npy(path)
    else:
        return _read_text(path, suffix)
    if name in ("G", "g"):
        return LinearCode.from_generator(matrix)
    return _ldpc(path, matrix)


def _read_text(path: str, suffix: str) -> LinearCode:
    with open_text(path) as text:
        opening = text.read(4096).lstrip().partition("\n")[0]
    if opening.startswith("{") or suffix == ".json":
        return read_json(path)
    if opening.lower().startswith("%%matrixmarket") or suffix in (".mtx", ".mm"):
        return _ldpc(path, read_matrix_market(path, opening))
    if suffix == ".qc":
        return _ldpc(path, *read_qc(path))
    is_alist = suffix == ".alist" or _starts_with_sizes(path)
    return _ldpc(path, read_alist(path) if is_alist else read_plain(path))


def _ldpc(path: str, H: Any, punctured: Iterable[int] = ()) -> TannerCode:
    code = TannerCode.from_parity_matrix(H, punctured=punctured)
    if len(code._wiring.kinds) > code.n:
        warnings.warn(
            f"{path} has more checks than its {code.n} bits; if the matrix is stored transposed, "
            "use TannerCode.from_parity_matrix(code.sparse_H.T)",
            stacklevel=2,
        )
    return code


def _starts_with_sizes(path: str) -> bool:
    """Published alist files often end in .txt, or in nothing."""
    for _, values in numeric_rows(path, bit_strings=True):
        return len(values) == 2 and values.min() > 1
    return False


@contextmanager
def _naming(path: str) -> Iterator[None]:
    """Make sure that an error names the file."""
    try:
        yield
    except ValueError as error:
        if str(error).startswith((f"{path}, line", f"{path}:")):
            raise
        raise ValueError(f"{path}: {error}") from None


def _quoted(path: str) -> str | None:
    """The path as the notation writes it."""
    if re.fullmatch(BARE_PATH, path) and Path(path).suffix:
        return path
    return next((f"{quote}{path}{quote}" for quote in "\"'" if quote not in path), None)
