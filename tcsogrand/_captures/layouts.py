"""Where the user's encoder puts the message."""

from collections.abc import Iterable

import codes
from tcsogrand._decoders import as_message_code

Message = str | Iterable[int] | None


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
