"""Encoding a file of messages."""

import numpy as np

import codes
from _tcsogrand.files.atomic import FilePath, atomic_writes
from tcsogrand._captures.formats import Storage, as_output, check_outputs, output_format
from tcsogrand._captures.framing import Framing, batch_size, stream_past
from tcsogrand._captures.layouts import Message, code_with_message
from tcsogrand._captures.reading import read_frames
from tcsogrand._captures.writing import frame_writer
from tcsogrand._sent_bits import sent_positions


def encode(
    code: codes.Code | str,
    messages: FilePath,
    out: FilePath | None = None,
    *,
    all_bits: bool = False,
    message: Message = None,
    dtype: str | None = None,
    out_dtype: str | None = None,
    columns: bool = False,
    right_aligned: bool = False,
) -> int:
    """Encode a file of messages, and return their number. For arrays, use ``code.encode``.

    Args:
        code: a code or its notation.
        messages: a file with k bits a row, in any format that `decode` reads. The rows of a
            stream are its periods.
        out: the file for the bits to send, one frame a row; None is standard output.
        all_bits: keep the punctured and shortened bits, so that a row has n.
        message, dtype, out_dtype, columns, right_aligned: as for `decode`.

    >>> import numpy as np, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/messages.npy", [[1, 0, 0], [1, 1, 0]])
    ...     encode("spc(4)", f"{folder}/messages.npy")
    1,0,0,1
    1,1,0,0
    2
    """
    check_outputs({"the output": (out := as_output(out))}, [messages], code)
    output_format(out, out_dtype, bits=True)
    storage = Storage(dtype, columns=columns, right_aligned=right_aligned)
    code = code_with_message(code, message)
    positions = None if all_bits else sent_positions(code)
    count, past = 0, np.empty(0, np.uint8)
    with atomic_writes() as create, frame_writer(create, out, "codewords", out_dtype) as write:
        for batch in read_frames(
            messages, Framing([code.k], batch_size(code.n), bits=True), storage
        ):
            if isinstance(code, codes.CoupledCode):
                words = code.encode(batch.ravel(), after=past).reshape(-1, code.n)
                past = stream_past(code, past, words)
            else:
                words = code.encode(batch)
            write(words if positions is None else words[:, positions])
            count += len(batch)
    return count
