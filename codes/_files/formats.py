"""Loading and saving codes: which format a file has."""

import errno
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import as_integer
from _tcsogrand.files.account import Account, publish
from _tcsogrand.files.atomic import atomic_write
from _tcsogrand.files.text import line_error, numeric_rows, open_text
from _tcsogrand.files.workspace import is_workspace, split_variable
from codes._code import Code
from codes._coset import Coset
from codes._coupled.code import CoupledCode
from codes._files.alist import alist_lines, read_alist
from codes._files.array_files import Matrices, read_npy, read_npz, read_workspace
from codes._files.index_lists import read_lists, read_masks, readings_of
from codes._files.json_file import Saved, read_json, to_json
from codes._files.printed import MOST_BYTES, account_for, matrix_of, sections_of
from codes._files.quasi_cyclic import LIFT_ADVICE, lifted, read_qc, read_shifts
from codes._files.roles import UNSURE, role_of
from codes._files.text_matrices import read_matrix_market, read_plain
from codes._graphs.tanner import TannerCode
from codes._limits import MAX_BITS
from codes._linear import LinearCode

BARE_PATH = r"""[^\s*^(),="'\[\]]+"""
_BRACKET = re.compile(r"[][{}()]")
# Rows of numbers, alone or under a name, and not the project's own format
_PRINTED_JSON = re.compile(
    r'(?!.*"(?:format|version)")(?:[\[{\s]+\d|\[\s*"[01]|.*":\s*\[\s*[\["])', re.DOTALL
)
_SHORT_ROW = 16  # A longer single check with many zeros is more likely a flattened matrix.
_MOST_STACKED = 1024  # rows of a square matrix that are searched for a G above an H
_ALIST = "an alist matrix"
_WORKBOOKS = (".ods", ".xls", ".xlsx")
_NOT_WRITTEN = (".csv", ".mat", ".mm", ".mtx", ".npy", ".npz", ".qc", ".tsv", ".txt", *_WORKBOOKS)


class _MissingFileError(FileNotFoundError, ValueError):
    """A missing file is also a code that does not exist, which is a ValueError everywhere else."""


def load(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    generator: bool | None = None,
    transposed: bool = False,
    z: int | None = None,
    stated_for: int | None = None,
    lists: str | None = None,
    first: int | None = None,
    masks: int | None = None,
) -> Any:
    """Read a code from a file that `save` wrote, or from a matrix.

    The matrix may be alist, quasi-cyclic .qc, a MATLAB or Octave variable, .npy, .npz, Matrix
    Market, or zeros and ones as text, as CSV or as an algebra system prints them. It gives a
    `TannerCode` of single parity checks with `H` as in the file, which serves both as an LDPC code
    and as a component. If the file has a G too, that is its encoder.

    Args:
        path: the file. "code.mat:name" picks a variable too, and "code.mat:code.H" a field.
        variable: which of several arrays to take; by default H, or else the only binary matrix.
        generator: whether the matrix is a generator, for `LinearCode.from_generator`. By default
            it is if it is named G, or its title says so. A title that may mean either is refused.
        transposed: the matrix has one row for each bit.
        z: the matrix is a table of shifts for circulants of this size. The base graphs of 5G, known
            by their shape, have their first 2 z bits punctured.
        stated_for: the size for which those shifts are stated, to scale them as 802.16e does.
        lists: "rows" if each line lists the bits of a check, or "columns" the checks of a bit.
        first: the index of the first bit or check in such lists, 0 or 1. By default the file tells.
        masks: each row is one integer of so many bits, with the highest bit first.
    """
    path = _as_path(path)
    if variable is None:
        path, variable = split_variable(path)
    if not os.path.exists(path):
        raise _MissingFileError(errno.ENOENT, "No such code file", path)
    if not os.path.isfile(path):
        raise ValueError(f"{path} is not a regular file; give the path of a matrix or code file")
    size = None if z is None else as_integer(z, "z", 1, MAX_BITS)
    stated = None if stated_for is None else as_integer(stated_for, "stated_for", 1, MAX_BITS)
    if stated and not size:
        raise ValueError("stated_for is for a table of shifts; give z too")
    if lists not in (None, "rows", "columns") or (lists and size):
        raise ValueError(f"lists is 'rows' or 'columns', and excludes z; got {lists!r:.40}")
    if first is not None and not lists:
        raise ValueError("first is for lists of indices; give lists too")
    if masks is not None and (lists or size):
        raise ValueError("masks excludes lists and z; give one of them")
    first = None if first is None else as_integer(first, "first", 0, 1)
    masks = None if masks is None else as_integer(masks, "the bits of a mask", 1, MAX_BITS)
    notation, account = _quoted(path if variable is None else f"{path}:{variable}"), Account()
    with _naming(path):
        if lists:
            listed = read_lists(path, account, first)
            found: Code | _Matrix = _Matrix("H", listed if lists == "rows" else listed.T)
        elif masks:
            name, matrix = read_masks(path, account, masks)
            found = _Matrix(role_of(name), matrix)
        else:
            found = _read(path, variable, size, account)
        if isinstance(found, Code):
            if generator or transposed or size:
                raise ValueError("it holds a whole code, and no matrix to take in another way")
            publish(f"{path} as a saved code")
            found._notation = notation
            return found
        name, matrix, punctured, G, title = found
        if name == UNSURE and generator is None:
            cause = (
                f"this {'title' if title else 'name'} may or may not mean a generator matrix; name "
                f"the code generator({notation}) if it does, and else parity_checks({notation})"
            )
            raise line_error(path, title, cause) if title else ValueError(cause)
        if generator and G is not None:
            matrix = G
        if size:
            matrix, punctured = lifted(matrix.T if transposed else matrix, size, stated)
        elif transposed:
            matrix, punctured = matrix.T, ()
        if name == "G" if generator is None else generator:
            code, content = LinearCode.from_generator(matrix), "G of {} x {}".format(*matrix.shape)
        else:
            code = _ldpc(path, matrix, punctured, may_turn=name == _ALIST and not transposed)
            content = "H of {} x {}".format(*code.sparse_H.shape)
            content += ", transposed" * (transposed or code.n != matrix.shape[1])
            if G is not None and not size:
                code, content = _encoding_by(path, code, G), f"{content}, with a G beside it"
            if generator is None and (doubt := _doubt_of(path, name, code.sparse_H)):
                warnings.warn(f"{path} is read as H, but {doubt}", stacklevel=2)
    publish(account.line(path, content))
    wrappers = {
        f"{str(lists)[:-1]}_lists({{}}{'' if first is None else f',{first=}'})": lists,
        f"row_masks({{}},{masks})": masks,
        "transposed({})": transposed,
        f"lifted({{}},{size}{f',stated_for={stated}' if stated else ''})": size,
        "generator({})": generator,
        "parity_checks({})": generator is False,
    }
    for form in filter(wrappers.get, wrappers):
        notation = notation and form.format(notation)
    return code._named(notation)


def save(code: Saved, path: str | os.PathLike[str]) -> None:
    """Write a linear, Tanner or coupled code, or a coset, to `path`, atomically.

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
    if not isinstance(code, Saved):
        raise ValueError(
            f"only linear, Tanner and coupled codes and cosets can be saved, not {code!r:.60}"
        )
    path = _as_path(path)
    suffix = Path(path).suffix.lower()
    if suffix in _NOT_WRITTEN:
        raise ValueError(f"cannot write {suffix} files; name the file .json, or .alist for H alone")
    text = _as_alist(code) if suffix == ".alist" else to_json(code)
    with atomic_write(path) as file:
        file.write(text.encode())


def _as_alist(code: Saved) -> str:
    if isinstance(code, CoupledCode):
        raise ValueError("a stream has no finite H; save it as .json, or save code.tanner(periods)")
    if isinstance(code, Coset):
        raise ValueError("alist cannot hold a coset; save it as .json, or save code.linear")
    if isinstance(code, TannerCode) and len(code.sent) < code.n:
        warnings.warn(
            "alist does not record which bits are not sent; save as .json to keep that",
            stacklevel=3,
        )
    return "\n".join([*alist_lines(code._matrix), ""])


def _as_path(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not of type {type(path).__name__}")
    return os.path.expanduser(path)


class _Matrix(NamedTuple):
    name: str
    values: Any
    punctured: Iterable[int] = ()
    G: Any = None  # beside an H
    title: int = 0  # the line that gave the name

    @classmethod
    def among(cls, matrices: Matrices) -> "_Matrix":
        (name, values), *others = matrices.items()
        return cls(role_of(name), values, (), others[0][1] if others else None)


def _read(path: str, variable: str | None, size: int | None, account: Account) -> Code | _Matrix:
    """Go by the content where it is telling, and by the suffix otherwise."""
    suffix = Path(path).suffix.lower()
    with open(path, "rb") as file:
        magic = file.read(8)
    if magic.startswith((b"PK\3\4", b"\xd0\xcf")) and suffix in _WORKBOOKS:
        raise ValueError("spreadsheet workbooks are not read; save the sheet as CSV")
    if magic.startswith(b"PK\3\4") or suffix == ".npz":
        return _Matrix.among(read_npz(path, variable, account))
    if is_workspace(path):
        return _Matrix.among(read_workspace(path, variable, account))
    if variable is not None:
        raise ValueError(f"it has no variables, so leave out {variable!r}")
    if magic.startswith(b"\x93NUMPY") or suffix == ".npy":
        account.form = "a numpy array"
        return _Matrix("H", read_npy(path))
    with open_text(path) as text:
        head = text.read(4096).lstrip()
    opening = head.partition("\n")[0]
    if (head.startswith("{") or suffix == ".json") and not _PRINTED_JSON.match(head):
        return read_json(path)
    if suffix == ".qc":
        if size:
            raise ValueError("a .qc file states its own circulant size; give none")
        return _Matrix("H", *read_qc(path, account))
    if size:
        return _Matrix("H", read_shifts(path, size, account))
    if opening.lower().startswith("%%matrixmarket") or suffix in (".mtx", ".mm"):
        return _Matrix("H", read_matrix_market(path, opening, account))
    if suffix == ".alist":
        return _Matrix(_ALIST, read_alist(path, account))
    try:
        return _read_text(path, account)
    except ValueError as error:
        readings = "" if LIFT_ADVICE in str(error) else readings_of(path, _quoted(path) or "FILE")
        raise ValueError(f"{error}; {readings}" if readings else str(error)) from None


def _read_text(path: str, account: Account) -> _Matrix:
    """One matrix in plain rows, or an alist; or else one that was printed, perhaps with its G."""
    sections = sections_of(path)
    named = {each.role: each for each in sections if each.role}
    if len(named) < sum(bool(each.role) for each in sections):
        named = {}  # One of them is given twice.
    if UNSURE in named and len(named) == 2:  # The other matrix settles it.
        named["G" if "H" in named else "H"] = named.pop(UNSURE)
    lines = (line for each in sections for block in each.blocks for _, line in block)
    is_printed = len(named) > 1 or any(map(_BRACKET.search, lines))
    is_printed |= any(len(each.blocks) > 1 for each in sections)
    role, title = (sections[0].role, sections[0].title) if sections else ("", 0)
    try:
        if _starts_with_sizes(path):
            return _Matrix(_ALIST, read_alist(path, account))
        if len(named) < 2 and not (sections and sections[0].shape):
            return _Matrix(role, read_plain(path, account), title=title)
    except ValueError:
        if os.path.getsize(path) > MOST_BYTES or not (is_printed or _is_spelt(path)):
            raise
    chosen = [named[role] for role in "HG" if role in named] or sections
    if not chosen or (len(chosen) > 1 and len(named) < 2):
        raise ValueError(f"it has {len(chosen)} matrices; expected one, or two titled G and H")
    matrices = [matrix_of(path, each) for each in chosen]
    account_for(path, sections, chosen, matrices[0].shape[1], account)
    if len(chosen) > 1:
        return _Matrix("H", matrices[0], G=matrices[1])
    return _Matrix(chosen[0].role, matrices[0], title=chosen[0].title)


def _is_spelt(path: str) -> bool:
    """Whether entries are written as GAP writes them."""
    with open_text(path) as text:
        return bool(re.search(r"Z\(2\)|(?:^| )\.(?: |$)", text.read(4096), re.MULTILINE))


def _encoding_by(path: str, code: TannerCode, G: Any) -> TannerCode:
    """The code of H with the G beside it, which may be stored with one row a bit."""
    try:
        generated = code._generated_by(G if G.shape[1] == code.n else G.T)
    except ValueError as error:
        warnings.warn(f"{path}: its G is left out, since {error}", stacklevel=3)
        return code
    return code if np.array_equal(generated.G, code.G) else generated


def _ldpc(path: str, H: Any, punctured: Iterable[int], *, may_turn: bool) -> TannerCode:
    """With `may_turn`, the format has a variant that lists the rows first."""
    if (
        isinstance(H, np.ndarray)
        and H.dtype.kind in "if"
        and H.size
        and H.min() == -1 < 1 < H.max()
    ):
        raise ValueError(f"it looks like a table of shifts; {LIFT_ADVICE}")
    code = TannerCode.from_parity_matrix(H, punctured=punctured)
    if len(code._wiring.kinds) > code.n:
        if may_turn and code.k == 0:
            return TannerCode.from_parity_matrix(H.T)
        warnings.warn(
            f"{path} has more checks than its {code.n} bits; if it is stored with one row a bit, "
            f"name the code transposed({_quoted(path)})",
            stacklevel=3,
        )
    return code


def _doubt_of(path: str, name: str, matrix: Any) -> str:
    """Why a matrix may not be the H that it is taken for."""
    rows, n = matrix.shape
    if not name and role_of(Path(path).stem) == "G":
        return f"its name says generator; if so, name the code generator({_quoted(path)})"
    if rows == 1 and n > _SHORT_ROW and 4 * matrix.sum() < 3 * n:
        return f"it is a single row of {n} bits; write one row a line"
    if not name and rows == n <= _MOST_STACKED:
        dense = matrix.toarray().astype(float)
        odd = dense @ dense.T % 2
        if odd.any() and matrix.sum() > 2 * n and any(not odd[:k, k:].any() for k in range(1, n)):
            return "its rows look like a G and an H; give each a line with its name"
    return ""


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
