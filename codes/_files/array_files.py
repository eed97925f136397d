"""Matrices in numpy's and MATLAB's files. Sizes are checked first, and nothing is unpickled."""

import math
import os
import zipfile
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from _tcsogrand.files.account import Account
from _tcsogrand.files.arrays import npy_shape, refusing_damage
from _tcsogrand.files.variables import Variable
from _tcsogrand.files.workspace import open_workspace
from codes._files.roles import role_of
from codes._limits import MAX_DENSE_ENTRIES, check_dense, check_size

Shape = tuple[int, ...]
#: The matrix that was asked for, by its name. Beside an H that was not, there may be a G.
Matrices = dict[str, Any]

_MAX_BYTES = 8 * MAX_DENSE_ENTRIES + (1 << 16)  # The data, and room for a header.


def read_npy(path: str) -> np.ndarray:
    """The array in a .npy file."""
    with refusing_damage("cannot read it as a .npy file"), open(path, "rb") as file:
        _dense_shape(file, os.path.getsize(path))
        return np.load(path, allow_pickle=False)


def read_npz(path: str, variable: str | None, account: Account) -> Matrices:
    """The matrix in a file from `numpy.savez` or `scipy.sparse.save_npz`."""
    import scipy.sparse

    with refusing_damage("cannot read it as a .npz file"), zipfile.ZipFile(path) as archive:
        shapes = {}
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    shapes[member.filename[:-4]] = _dense_shape(file, member.file_size)
        with np.load(path, allow_pickle=False) as arrays:
            if not {"format", "shape", "data"} <= shapes.keys():
                names = _choose(path, shapes, variable)
                account.variables(names, shapes)
                return {name: arrays[name] for name in names}
            check_size(int(arrays["shape"][-1]), rows=int(arrays["shape"][0]))
        matrix = scipy.sparse.load_npz(path)
        if hasattr(matrix, "check_format"):  # scipy's compiled routines trust the index arrays.
            matrix.check_format(full_check=True)
        account.form = "a sparse matrix from scipy"
        return {"H": matrix}


def read_workspace(path: str, variable: str | None, account: Account) -> Matrices:
    """The matrix, dense or sparse, in a file from MATLAB or Octave."""
    with open_workspace(path, "cannot read it as a MATLAB or Octave file") as variables:
        shapes = {name: each.shape for name, each in variables.items()}
        if variable is None and sum(math.prod(shape) > 1 for shape in shapes.values()) > 1:
            binary = [
                name
                for name, each in variables.items()
                if role_of(name) == "H" or each.sparse or _starts_binary(each)
            ]
            outer = [name for name in binary if "." not in name and variables[name].size > 1]
            shapes = {name: shapes[name] for name in outer or binary} or shapes
        names = _choose(path, shapes, variable)
        account.variables(names, variables)
        return {name: _matrix_in(variables[name]) for name in names}


def _matrix_in(variable: Variable) -> Any:
    check_size(variable.shape[-1], variable.entries, variable.shape[0])
    if not variable.sparse:
        _check_dense_shape(variable.shape)
    matrix, *imaginary = variable.read()
    if imaginary:
        raise ValueError(f"{variable.name} is complex; expected a matrix of zeros and ones")
    return matrix if variable.sparse else np.array(matrix)


def _starts_binary(variable: Variable) -> bool:
    """Whether it could be a code's matrix, unlike the samples and settings beside it."""
    fits = variable.size <= MAX_DENSE_ENTRIES
    return fits and bool(np.isin(variable.read()[0].flat[:1000], (0, 1)).all())


def _dense_shape(file: IO[bytes], size: int) -> Shape:
    return npy_shape(file, min(size, _MAX_BYTES), _check_dense_shape)


def _check_dense_shape(shape: Shape) -> None:
    check_dense(math.prod(shape[:1]), math.prod(shape[1:]), "it", "save a sparse matrix instead")


def _choose(path: str, shapes: Mapping[str, Shape], variable: str | None) -> list[str]:
    """The variable that was asked for, else H with any G, else the only matrix."""
    present = " ".join(", ".join(list(shapes)[:10]).split())
    if variable is not None:
        if variable not in shapes:
            raise ValueError(f"no variable {variable!r}; it has {present or 'no numeric arrays'}")
        return [variable]
    if not shapes:
        raise ValueError("it has no numeric arrays; save the matrix as one, as in H = double(H.x)")
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and shape != (1, 1)]
    named = [name for name in shapes if name.rpartition(".")[2] == "H"]
    for choices in named, [x for x in matrices if role_of(x) == "H"], matrices, list(shapes):
        if len(choices) == 1:
            sibling = choices[0][:-1] + {"H": "G", "h": "g"}.get(choices[0][-1], "")
            return choices + [sibling] * (role_of(choices[0]) == "H" and sibling in matrices)
    raise ValueError(
        f"it has {present}; name the parity-check matrix H, or pick it as "
        f"{os.path.basename(path)}:NAME"
    )
