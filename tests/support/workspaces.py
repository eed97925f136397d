"""Files as MATLAB and Octave write them, made from the published layouts."""

import io
import struct

import h5py
import numpy as np
import scipy.io
import scipy.sparse


def octave_text(**variables):
    lines = ["# Created by Octave 9.1.0, Tue Mar 04 10:00:00 2025 UTC"]
    for name, value in variables.items():
        lines += [f"# name: {name}", *_octave_value(value), "", ""]
    return "\n".join(lines).encode()


def _octave_value(value):
    if isinstance(value, str):
        return ["# type: string", "# elements: 1", f"# length: {len(value)}", value]
    if isinstance(value, dict):
        fields = octave_text(**value).decode().splitlines()[1:]
        return ["# type: scalar struct", "# ndims: 2", " 1 1", f"# length: {len(value)}", *fields]
    if np.isscalar(value):
        return ["# type: scalar", str(value)]
    sizes = [f"# rows: {value.shape[0]}", f"# columns: {value.shape[1]}"]
    if scipy.sparse.issparse(value):
        entries = [f"{i + 1} {j + 1} 1" for j, i in np.argwhere(value.toarray().T)]
        return ["# type: sparse matrix", f"# nnz: {value.nnz}", *sizes, *entries]
    if value.dtype == bool:
        shape = " {} {}".format(*value.shape)
        return ["# type: bool matrix", "# ndims: 2", shape, *(f" {x:d}" for x in value.T.flat)]
    if value.dtype == complex:
        rows = ["".join(f" ({x.real},{x.imag})" for x in row) for row in value]
        return ["# type: complex matrix", *sizes, *rows]
    return ["# type: matrix", *sizes, *("".join(f" {x}" for x in row) for row in value)]


def version_73(**variables):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if scipy.sparse.issparse(value):
                item, matrix = file.create_group(name), scipy.sparse.csc_array(value)
                item.update(
                    data=matrix.data, ir=matrix.indices.astype("u8"), jc=matrix.indptr.astype("u8")
                )
                item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            elif isinstance(value, str):
                item = file.create_dataset(
                    name, data=np.frombuffer(value.encode("utf-16-le"), "u2")[:, None]
                )
            elif np.iscomplexobj(value):
                parts = np.ascontiguousarray(value.T).view([("real", "f8"), ("imag", "f8")])
                item = file.create_dataset(name, data=parts)
            else:
                item = file.create_dataset(name, data=np.atleast_2d(value).T, compression="gzip")
            item.attrs["MATLAB_class"] = np.bytes_("char" if isinstance(value, str) else "double")
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + buffer.getvalue()[128:]


def with_an_object(**variables):
    """A file of version 5 that also holds an empty `ans` and a MATLAB string."""

    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content.ljust(
            -(-len(content) // 8) * 8, b"\0"
        )

    buffer = io.BytesIO()
    scipy.io.savemat(buffer, {"ans": np.zeros((0, 0)), **variables})
    parts = [
        element(6, struct.pack("<II", 17, 0)),
        *(element(1, x) for x in (b"title", b"MCOS", b"string")),
    ]
    content = buffer.getvalue()
    return content[:128] + element(14, b"".join(parts)) + content[128:]
