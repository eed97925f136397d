"""Where the user's encoder puts the message, and in what order its bits are written."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

import codes
from siso._contract import split_coset
from tcsogrand._decoders import as_message_code

Message = str | Iterable[int] | None

_NAMED_RANGES = 6


def code_with_message(code: codes.Code | str, message: Message) -> codes.Code:
    """The code, with its message "first", "last", or at bits such as [3, 4, 0] or "3:5,0"."""
    built = as_message_code(code)
    if message is None:
        return built
    if not isinstance(built, codes.LinearCode):
        raise ValueError(f"the message of {built} cannot be moved; leave out --message")
    if not isinstance(message, str) or message in ("first", "last"):
        return built.with_message(message)
    positions: list[int] = []
    for part in message.strip("[]").replace(",", " ").split():
        ends = part.split(":")
        if len(ends) > 2 or not all(map(str.isdecimal, ends)) or len(positions) > built.n:
            raise ValueError(
                f"--message is first, last, or bits such as 3:7,0; got {message[:60]!r}"
            )
        stop = min(int(ends[-1]) + (len(ends) == 1), int(ends[0]) + built.n + 1)
        positions += range(int(ends[0]), stop)
    return built.with_message(positions)


def message_order(k: int, order: str | None) -> NDArray[np.intp] | slice:
    """The index that puts a message's bits in the order in which they are to be written."""
    if order is None:
        return slice(None)
    if order not in ("reversed", "lsb-bytes"):
        raise ValueError(f"the message order is reversed or lsb-bytes; got {order!r:.40}")
    if order == "lsb-bytes" and k % 8:
        raise ValueError(f"the order lsb-bytes needs whole bytes, and a message has {k} bits")
    return np.arange(k).reshape(-1, k if order == "reversed" else 8)[:, ::-1].ravel()


def message_bits(code: codes.Code) -> str | None:
    """Where a word has its message, as ranges such as 0:3,4, if it is a linear code or a coset."""
    code = split_coset(code)[0]
    if not isinstance(code, codes.LinearCode) or not code.k:
        return None
    if (positions := code.message_positions) is None:
        return "none: a word is its message times G"
    runs = np.split(positions, np.flatnonzero(np.diff(positions) != 1) + 1)
    ranges = [f"{x[0]}:{x[-1] + 1}" if len(x) > 1 else str(x[0]) for x in runs[:_NAMED_RANGES]]
    return ",".join(ranges + ["..."] * (len(runs) > _NAMED_RANGES))


def messages_line(code: codes.Code, bit_order: str | None, order: str | None) -> list[str]:
    """What `decode` says of the messages that it writes, which no test of fit can confirm."""
    if (bits := message_bits(code)) is None:
        return []
    if bits.startswith("none"):
        line = "A word is its message times the code's G."
    elif isinstance(code, codes.ProductCode) or bits == f"0:{code.k}":
        line = f"A message is bits {bits} of its word."
    else:
        line = (
            f"A message is bits {bits} of its word; for another encoder, give --message, or its G "
            'as --code "generator(FILE)".'
        )
    if order is not None:
        line += f" It is written in the order {order}."
    elif bit_order == "reversed" or (bit_order == "lsb-bytes" and code.k % 8 == 0):
        line += (
            f" It is written in the code's order; --message-order {bit_order} gives the capture's."
        )
    return [line]
