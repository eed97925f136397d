"""Binary matrices as GAP, Magma, Sage, MATLAB, numpy, JSON and C print them.

All of these are titles and rows. A row is an innermost bracket, or without several brackets a line,
or what stands between semicolons. Everything else is punctuation.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from _tcsogrand.bits import Bits
from _tcsogrand.files.account import Account
from _tcsogrand.files.text import NOTED_ROW, line_error, open_text
from codes._files.roles import role_in
from codes._limits import check_size

MOST_BYTES = 1 << 25
_TITLE_LINES = 40  # of a larger file, in which its title is sought
# fmt: off
_SPELLINGS = [(re.compile(pattern), text) for pattern, text in [
    (r"0\s*\*\s*Z\(2\)", "0"), (r"Z\(2\)(\s*\^\s*0)?", "1"),  # GAP
    (r"(?i)\btrue\b", "1"), (r"(?i)\bfalse\b", "0"), (r"\b([01])(?:\.0*|[uU])(?![\w.])", r"\1"),
    (r"LinearCode\s*<[^|]*\|", "G = "), (r">\s*;", ";"),  # Magma
    (r"(?i)\b(?:GF|FiniteField|Integers)\(2\)\s*,?", " "),
    (r",?\s*(?:dtype|order|sparse|shape)\s*=\s*(?:\(.*?\)|[\w.'\"]+)", " "),
    (r"^[-+\s\[\]]*---[-+\s\[\]]*$|\|", " "),  # Sage's subdivisions
    (r"(?<![\w.])\.(?![\w.])", "0"),
    (r"""(["'])([01]{2,})\1(?!\s*:)""", r"[\2]"),  # A string of bits is a row.
]]
# fmt: on
_COMMENT = re.compile(r"(?:^|(?<=[\s,;]))(?:#|%|//|```)|/\*")
_NAME = re.compile(r"""(["']?\b\w+["']?\s*(?:\[\w*\]\s*)*(?::=|=|:(?=\s*[\[{\d"]|\s*$)))""")
_CALL = re.compile(r"(?<![\w.])[A-Za-z_][\w.]*\s*\((?:\s*(\d+)\s*,\s*(\d+)\s*,(?=\s*(?:\[|$)))?")
_SIZES = re.compile(r"\[(\d+)\]\s*\[(\d+)\]")
_MORE_COLUMNS = re.compile(r"(?i)columns?\s+\d+")
_BRACKETED = re.compile(r"[\[{(]([^\[\]{}()\d]*\d[^\[\]{}()]*)[\]})]")
_BITS = re.compile(r"(?<![\w.])[01]+(?:[\s,|]+[01]+)*(?![\w.])")
_NUMPY_LINE = range(68, 76)  # the lengths of a line at which numpy wraps a row


@dataclass
class Section:
    """The lines of one matrix. `role` is what the title on line `title` says of it."""

    role: str = ""
    title: int = 0
    is_variable: bool = False  # Its title is a name that it is assigned to.
    shape: tuple[int, ...] = ()
    #: MATLAB prints a wide matrix in blocks of columns. Each is pairs of line number and text.
    blocks: list[list[tuple[int, str]]] = field(default_factory=lambda: [[]])

    @property
    def lines(self) -> list[int]:
        return [number for block in self.blocks for number, _ in block]


def lines_of(path: str) -> Iterator[tuple[int, str, str]]:
    """Each line's number, content and comment. A file above `MOST_BYTES` gives only the first."""
    in_comment = False
    with open_text(path) as text:
        lines = islice(text, None if os.path.getsize(path) <= MOST_BYTES else _TITLE_LINES)
        for number, line in enumerate(lines, start=1):
            line, comment, in_comment = _without_comment(line, in_comment)
            yield number, line, comment


def sections_of(path: str) -> list[Section]:
    """Those that have numbers."""
    sections = [Section()]
    for number, line, comment in lines_of(path):
        if not line.strip() and role_in(comment):
            _entitle(sections, number, comment)
        if re.search(r"""[A-Za-z.|"']|---""", line):
            _read_line(sections, number, _respelt(line))
        elif line.strip():
            sections[-1].blocks[-1].append((number, line))
    return [each for each in sections if _is_matrix(each)]


def account_for(
    path: str, sections: list[Section], chosen: list[Section], width: int, account: Account
) -> None:
    """Enter the lines that are not in the `chosen` matrices. Refuse one that could be a row."""
    used = {number for each in chosen for number in each.lines}
    others = {number for each in sections if each.is_variable for number in each.lines}
    account.begin("a printed matrix")
    for number, line, comment in lines_of(path):
        if number in used or not re.search(r"\w", line + comment):
            continue
        runs = [len(re.sub(r"\D", "", run)) for run in _BITS.findall(_respelt(line))]
        if number in others:
            account.skip_line("other row", number)
        elif width in runs and width > 2:
            stray = "this row is not under the matrix's title; move it there, or put a # before it"
            raise line_error(path, number, NOTED_ROW if _has_words(line) else stray)
        else:
            account.skip_line("title" if line.strip() else "comment", number)


def _without_comment(line: str, in_comment: bool) -> tuple[str, str, bool]:
    """The line, its comment, and whether a C comment goes on."""
    line = re.sub(r"/\*.*?\*/(?!\s*$)", " ", "/*" + line if in_comment else line)
    if not (mark := _COMMENT.search(line)):
        return line, "", False
    comment = line[mark.start() :]
    return line[: mark.start()], comment, mark[0] == "/*" and "*/" not in comment


def _respelt(line: str) -> str:
    for pattern, text in _SPELLINGS:
        line = pattern.sub(text, line)
    return line


def _read_line(sections: list[Section], number: int, line: str) -> None:
    pieces = _NAME.split(line)
    for index, piece in enumerate(pieces):
        bare = _CALL.sub(" ", piece)
        if index % 2:
            _entitle(sections, number, pieces[index - 1] * _has_words(pieces[index - 1]) + piece)
            sections[-1].is_variable = piece.endswith("=") or piece[0] in "\"'"
        elif _MORE_COLUMNS.match(piece.strip()):
            sections[-1].blocks.append([])
        elif _has_words(bare):
            if index == len(pieces) - 1 and not (index and role_in(pieces[index - 1])):
                _entitle(sections, number, piece)
        elif bare.strip():
            if (call := _CALL.search(piece)) and call[1]:
                sections[-1].shape = int(call[1]), int(call[2])
            sections[-1].blocks[-1].append((number, bare))


def _has_words(text: str) -> bool:
    return bool(re.search(r"[^\W\d]{2}|(?<!\d)[^\W\d]", text))


def _entitle(sections: list[Section], number: int, title: str) -> None:
    """A title begins a matrix. Of several, the last that names a role counts."""
    if _is_matrix(sections[-1]):
        sections.append(Section())
    section = sections[-1]
    section.blocks, section.is_variable = [[]], False
    if role := role_in(title):
        section.role, section.title = role, number
    if sizes := _SIZES.search(title):
        section.shape = int(sizes[1]), int(sizes[2])


def _is_matrix(section: Section) -> bool:
    """Whether it has more numbers than a setting such as n = 7 has."""
    digits = (
        x for block in section.blocks for _, line in block for x in re.findall(r"[01]|\d+", line)
    )
    return len(list(islice(digits, 4))) > 3


def matrix_of(path: str, section: Section) -> Bits:
    """The matrix, or an error that names a line."""
    parts = [_block(path, block, section.shape) for block in section.blocks if block]
    if len({len(part) for part in parts}) > 1:
        raise line_error(path, section.blocks[-1][0][0], "its blocks of columns differ in height")
    return np.hstack(parts)


def _block(path: str, lines: list[tuple[int, str]], shape: tuple[int, ...]) -> Bits:
    text = "\n".join(line.strip() for _, line in lines)
    brackets = list(_BRACKETED.finditer(text))
    if len(brackets) > 1:
        if stray := re.search(r"\d", _BRACKETED.sub(lambda row: re.sub(".", " ", row[0]), text)):
            line = lines[text.count("\n", 0, stray.start())][0]
            raise line_error(
                path, line, "this row is not in brackets of its own; it may be cut short"
            )
        spans = [(row.start(), row[1]) for row in brackets]
    else:
        if sum(map(text.count, "[{")) > sum(map(text.count, "]}")):
            raise line_error(
                path, lines[-1][0], "a bracket is not closed; the file may be cut short"
            )
        joined = re.sub(r"\.\.\.\n", "    ", text)  # MATLAB goes on in the next line.
        rows_in = re.finditer(r"[^;]+" if _is_one_row(lines, text) else r"[^;\n]+", joined)
        spans = [(row.start(), row[0]) for row in rows_in if re.search(r"\d", row[0])]
    ends = np.cumsum([len(line.strip()) + 1 for _, line in lines])
    numbers = [lines[at][0] for at in np.searchsorted(ends, [at for at, _ in spans], "right")]
    if "..." in text.replace("...\n", "") or (len(brackets) > 1 and "..." in text):
        raise line_error(path, numbers[0], "the print leaves entries out (...); print it in full")
    rows = [_row(path, number, row) for number, (_, row) in zip(numbers, spans, strict=True)]
    if shape and len(brackets) == 1 and sum(map(len, rows)) == shape[0] * shape[1]:
        rows = list(np.concatenate(rows).reshape(shape))
    for number, row in zip(numbers, rows, strict=False):
        if len(row) != len(rows[0]):
            cause = f"this row has {len(row)} values, but the first has {len(rows[0])}"
            raise line_error(path, number, cause)
    if shape and shape != (len(rows), len(rows[0])):
        stated = " x ".join(map(str, shape))
        raise line_error(
            path, numbers[0], f"it should be {stated}, but is {len(rows)} x {len(rows[0])}"
        )
    check_size(len(rows[0]), rows=len(rows))
    return np.array(rows)


def _is_one_row(lines: list[tuple[int, str]], text: str) -> bool:
    """Whether lines in one pair of brackets are a row that numpy wrapped, and not MATLAB's rows."""
    if not text.startswith("["):
        return False
    *full, last = (len(re.findall(r"\d", line)) for _, line in lines)
    is_full = len(lines[0][1].rstrip()) + 6 * ("," in text) in _NUMPY_LINE  # "array(" is gone.
    return text.startswith("[[") or (is_full and len(set(full)) == 1 and last < full[0])


def _row(path: str, number: int, text: str) -> Bits:
    cells = re.sub(r"""[\[\]{}(),;"']""", " ", text).split()
    cells = list(cells[0]) if len(cells) == 1 else cells
    if wrong := next((cell for cell in cells if cell not in ("0", "1")), None):
        raise line_error(
            path, number, f"an entry of a binary matrix must be 0 or 1, not {wrong[:20]}"
        )
    return np.frombuffer("".join(cells).encode(), np.uint8) - np.uint8(ord("0"))
