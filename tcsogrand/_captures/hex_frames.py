"""Bits as hexadecimal digits, of which the highest bit is first."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from _tcsogrand.files.account import Account
from _tcsogrand.files.text import line_error, open_text
from tcsogrand._captures.framing import HEAD_ROWS, Frames, Framing

Groups = tuple[int, list[str]]  # a line's number, and its digits as they are grouped

_COMMENT = re.compile(r"#|//")
_SHORT_BYTE = re.compile(r"(?i)\b0x([0-9a-f])\b")  # as C and Python print it
_BETWEEN = re.compile(r"(?i)\b0x|\\x|[\s,:;\"'\x1a-]")
_HEX = re.compile(r"(?i)[0-9a-f]+")
_RECORD = re.compile(r"(?i)\s*(?::[0-9a-f]{10}|S[0-3][0-9a-f]{8})")
_LABEL = re.compile(r"(?i)\s*(?:@[0-9a-f]|(?:0x)?[0-9a-f]{3,}h?:\s)")
_ADDRESSED = (
    "it begins with an address; keep only the data, or make the dump binary again, as `xxd -r` "
    "does, and add --dtype packed"
)
_LONGEST_LINE = 1 << 24


def looks_hex(path: Path, framing: Framing) -> bool:
    """Whether a file of bits has lines of digits that would make a frame, and are no bits."""
    if not (framing.bits and path.is_file()):
        return False
    with open_text(path) as text:
        lines = filter(None, map(_groups, iter(lambda: text.readline(_LONGEST_LINE), "")))
        head = ["".join(_padded(groups)) for groups in islice(lines, HEAD_ROWS)]
    fit = all(_HEX.fullmatch(digits) and _frame_in(len(digits), framing) for digits in head)
    return fit and any(digits.strip("01") for digits in head) and len(head[0]) not in framing.widths


def hex_batches(
    path: Path, framing: Framing, right_aligned: bool, account: Account
) -> Iterator[Frames]:
    """Lines are frames, or else they are equally long and just follow each other."""
    if not framing.bits:
        raise ValueError(f"{path} holds hard decisions; add a model, such as --model bsc:0.01")
    lines = _lines(path, account)
    if not (head := list(islice(lines, HEAD_ROWS))):
        return
    if right_aligned:
        account.form, width = "a hexadecimal integer a frame", framing.widths[0]
        yield from framing.cut(path, _integers(path, chain(head, lines), width), width)
        return
    are_bytes = max(len(each) for _, groups in head for each in groups) == 2
    if are_bytes and not _ends_in_half_a_byte(head, framing):
        lines = ((line, [x.zfill(2) for x in groups]) for line, groups in chain(head, lines))
        head = list(islice(lines, HEAD_ROWS))
    width = _frame_in(length := sum(map(len, head[0][1])), framing)
    digits = {digit for _, groups in head for digit in "".join(groups)}
    if not width and length in framing.widths and digits == {"0", "1"}:
        raise line_error(
            path, head[0][0], "it looks like a frame of bits; if so, name the file .txt"
        )
    if _has_addresses(head, bool(width)):
        raise line_error(path, head[0][0], _ADDRESSED)
    account.form = "hexadecimal, " + ("a frame a line" if width else "in lines that run on")
    pieces = (_frames if width else _running_on)(path, chain(head, lines), framing)
    yield from framing.cut(path, pieces, width or framing.widths[0])


def hex_lines(frames: Frames) -> bytes:
    """A line of whole bytes for each frame, which zeros fill up."""
    return "".join(f"{row.tobytes().hex()}\n" for row in np.packbits(frames, axis=1)).encode()


def _groups(line: str) -> list[str]:
    return _BETWEEN.sub(" ", _SHORT_BYTE.sub(r"0\1", _COMMENT.split(line, 1)[0])).split()


def _lines(path: Path, account: Account) -> Iterator[Groups]:
    with open_text(path) as text:
        for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), start=1):
            if _RECORD.match(line):
                cause = (
                    "it is a record of Intel HEX or an S-record, with an address and a checksum; "
                    "convert the file with `objcopy -O binary`, and add --dtype packed"
                )
                raise line_error(path, number, cause)
            groups = _groups(line)
            if _LABEL.match(line) or (groups and _is_offset(groups[0]) and "|" in line):
                raise line_error(path, number, _ADDRESSED)
            if wrong := next((each for each in groups if not _HEX.fullmatch(each)), None):
                cause = (
                    f"expected only the hexadecimal digits 0 to 9 and A to F, not {wrong[:20]!r}"
                )
                raise line_error(path, number, f"{cause}; a title needs a # before it")
            if groups:
                yield number, groups
            elif _COMMENT.search(line):
                account.skip_line("comment", number)


def _is_offset(group: str) -> bool:
    return len(group) >= 4 and bool(_HEX.fullmatch(group))


def _padded(groups: list[str]) -> list[str]:
    """Bytes may lack their leading zero. Single digits alone are four bits each."""
    return [each.zfill(2) for each in groups] if max(map(len, groups)) == 2 else groups


def _ends_in_half_a_byte(head: list[Groups], framing: Framing) -> bool:
    """Whether every line is a frame of whole bytes and then one digit."""
    shapes = {tuple(map(len, groups)) for _, groups in head}
    *whole, last = shapes.pop()
    return (
        not shapes and last == 1 and 1 not in whole and _frame_in(sum(whole) + 1, framing) % 8 > 0
    )


def _frame_in(digits: int, framing: Framing) -> int:
    """The width of the frame that so many digits hold, filled up to a digit or a byte; or 0."""
    return next((width for width in framing.widths if 0 <= 4 * digits - width < 8), 0)


def _has_addresses(head: list[Groups], are_frames: bool) -> bool:
    """Whether the first groups count the bytes before them, or count lines that are no frames."""
    firsts = [groups[0] for _, groups in head]
    if len(head) < 2 or len(head[0][1]) < 2 or not all(map(_is_offset, firsts)):
        return False
    sizes = [sum(map(len, groups[1:])) // 2 for _, groups in head[:-1]]
    for base in 8, 10, 16:
        if all(int(digit, 16) < base for each in firsts for digit in each):
            steps = np.diff(np.array([int(each[-16:], base) for each in firsts], object)).tolist()
            if steps == sizes or (
                not are_frames and len(steps) > 2 and 0 < min(steps) == max(steps)
            ):
                return True
    return False


def _bits(digits: str) -> Frames:
    octets = np.frombuffer(bytes.fromhex(digits + "0" * (len(digits) % 2)), np.uint8)
    return np.unpackbits(octets, count=4 * len(digits))


def _frames(path: Path, lines: Iterator[Groups], framing: Framing) -> Iterator[Frames]:
    length = 0
    for line, groups in lines:
        bits = _bits("".join(groups))
        width = _frame_in((length := length or len(bits)) // 4, framing)
        if len(bits) != length or bits[width:].any():
            cause = f"expected {width} bits in {length // 4} digits, with only zeros as filling"
            raise line_error(path, line, cause + _as_integers(path, framing))
        yield bits[:width]


def _running_on(path: Path, lines: Iterator[Groups], framing: Framing) -> Iterator[Frames]:
    """All groups but the very last are equally long, or some would have lost leading zeros."""
    size, odd = 0, 0
    for line, groups in lines:
        size = size or len(groups[0])
        if odd or len(groups[-1]) > size or any(len(each) != size for each in groups[:-1]):
            cause = (
                f"it is no frame of {framing.either} bits, and its digits are not in groups of "
                f"{size} like the first, so there may be an address or a lost zero"
            )
            raise line_error(path, odd or line, cause + _as_integers(path, framing))
        odd = line if len(groups[-1]) < size else 0
        yield _bits("".join(groups))


def _integers(path: Path, lines: Iterator[Groups], width: int) -> Iterator[Frames]:
    for line, groups in lines:
        bits = np.pad(_bits("".join(_padded(groups))), (width, 0))
        if bits[:-width].any():
            raise line_error(path, line, f"expected an integer of at most {width} bits")
        yield bits[-width:]


def _as_integers(path: Path, framing: Framing) -> str:
    """The advice to read lines as integers, if every line of the file is one of a frame's size."""
    try:  # Some integer must reach into the first byte of its frame.
        rows = _integers(path, _lines(path, Account()), framing.widths[0])
        fits = path.is_file() and sum(row[:8].any() for row in rows) > 0
    except ValueError:
        return ""
    return "; if each line is a frame as an integer, add --right-aligned" * bool(fits)
