"""The command line's notation for codes, read by recursive descent.

code     = power {"*" power}
power    = atom {"^" integer}
atom     = ("(" code ")" | name arguments | file) {"." name arguments}
file     = path | reading "(" file {"," [name "="] integer} ")"
reading  = "generator" | "parity_checks" | "transposed" | "row_lists" | "column_lists" | "row_masks"
           | "lifted"
argument = [name "="] (integer | integer ":" integer | "[" {integer ","} "]" | word | code)
"""

import difflib
import inspect
import os
import re
from collections.abc import Callable
from typing import Any, NoReturn

from _tcsogrand.arguments import as_integer
from _tcsogrand.files.workspace import split_variable
from codes._code import Code
from codes._codebook import RandomCodebook
from codes._coupled.code import CoupledCode
from codes._coupled.families import ofec, staircase
from codes._families import bch, crc, ebch, golay, hamming, polar, random_linear, reed_muller, spc
from codes._files.formats import BARE_PATH, load
from codes._graphs.gldpc import gldpc, qc_gldpc, random_gldpc
from codes._graphs.product import product
from codes._graphs.tanner import TannerCode, filler
from codes._graphs.wiring import as_component
from codes._limits import MAX_BITS
from codes._linear import LinearCode

_MAX_DEPTH = 30
_MAX_POWER = 20
_MAX_CALLS = 64  # Each may copy a large code.
_WORDS = r"""["']?(first|last|aff3ct)["']?\s*(?=[,)])"""
_FILE_WORDS = "generator|parity_checks|transposed|lifted|row_lists|column_lists|row_masks"
_WITH_POLYNOMIALS, _BARE_OCTAL = ("bch", "crc", "ebch", "polar"), r"(?:\w+\s*=\s*)?(0[0-7]{2,})\b"
_INTEGER = r"(0[xX][0-9a-fA-F]+|0[bB][01]+|0[oO][0-7]+|-?[0-9]{1,400})(?![\w./\\-])"


def _linear(code: object, function: str) -> LinearCode:
    if not isinstance(code, LinearCode):
        raise ValueError(f"{function} takes a linear code first, not {code!r:.60}")
    return code


def _listed(parts: tuple[Any, ...]) -> list[Any]:
    """Numbers, lists and ranges as one list."""
    lists = [part if isinstance(part, list | range) else [part] for part in parts]
    if sum(map(len, lists)) > 2 * MAX_BITS:
        raise ValueError(f"these ranges name over {2 * MAX_BITS:,} bits; name each bit once")
    return [bit for part in lists for bit in part]


def _puncture(code: object, *bits: Any) -> TannerCode:
    if not isinstance(code, TannerCode):
        raise ValueError(f"puncture takes a product, GLDPC or loaded code first, not {code!r:.60}")
    return code.puncture(_listed(bits))


def _with_message(code: object, *bits: Any) -> LinearCode:
    named = len(bits) == 1 and isinstance(bits[0], str)
    return _linear(code, "with_message").with_message(bits[0] if named else _listed(bits))


def _tanner(code: object, periods: int) -> TannerCode:
    if not isinstance(code, CoupledCode):
        raise ValueError(f"tanner takes a stream such as ofec() first, not {code!r:.60}")
    return code.tanner(periods)


def _gldpc(base: Any, component: Any) -> TannerCode:
    code = gldpc(_linear(base, "gldpc").sparse_H, as_component(component, "component"))
    return code._named_after(base, "gldpc", component)


_FUNCTIONS: dict[str, Callable[..., Code]] = {
    "bch": bch,
    "crc": crc,
    "ebch": ebch,
    "extend": lambda code: _linear(code, "extend").extend(),
    "filler": lambda code, *bits: filler(code, _listed(bits)),
    "gldpc": _gldpc,
    "golay": golay,
    "hamming": hamming,
    "ofec": ofec,
    "polar": polar,
    "product": product,
    "puncture": _puncture,
    "qc_gldpc": qc_gldpc,
    "random_codebook": RandomCodebook,
    "random_gldpc": random_gldpc,
    "random_linear": random_linear,
    "reed_muller": reed_muller,
    "shorten": lambda code, s: _linear(code, "shorten").shorten(s),
    "spc": spc,
    "staircase": staircase,
    "tanner": _tanner,
    "with_message": _with_message,
}


def parse(notation: str | os.PathLike[str]) -> Code:
    """The code that `notation` names: a family, a file, or products and changes of those.

    Functions have their Python names and arguments. `a*b` is the product with row code a, and
    `a^2` is `a*a`. A seed that is left out is 0. Within a longer notation, quote a path that
    has spaces or brackets.

    >>> parse("ebch(32, 26)^2").k
    676
    >>> parse("shorten(ebch(32,26), 2) * crc(16, 0x13)")
    shorten(ebch(32,26),2)*crc(16,0x13)
    """
    if isinstance(notation, os.PathLike) or (isinstance(notation, str) and _is_file(notation)):
        return load(notation)
    if not isinstance(notation, str):
        found = type(notation).__name__
        raise ValueError(
            f"expected a notation such as 'ebch(32,26)^2', not a value of type {found}"
        )
    parser = _Parser(notation)
    code = parser.code(depth=0)
    parser.expect(r"\Z", "'*', '^' or the end")
    return code


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.at = 0
        if text.count("(") > _MAX_CALLS:
            self.fail(f"too many nested or chained brackets (over {_MAX_CALLS})")

    def take(self, pattern: str) -> re.Match[str] | None:
        match = re.compile(rf"\s*(?:{pattern})").match(self.text, self.at)
        if match:
            self.at = match.end()
        return match

    def expect(self, pattern: str, expected: str) -> re.Match[str]:
        return self.take(pattern) or self.fail(f"expected {expected}")

    def fail(self, problem: str) -> NoReturn:
        rest = self.text[self.at :].strip()
        place = f"at {rest[:20]!r}" if rest else "at the end"
        raise ValueError(f"cannot read the code {self.text[:80]!r}: {problem} {place}")

    def code(self, depth: int) -> Any:
        if depth > _MAX_DEPTH:
            self.fail("too many nested brackets")
        code = self.power(depth)
        while self.take(r"\*"):
            code = product(code, self.power(depth))
        return code

    def power(self, depth: int) -> Any:
        code = self.atom(depth)
        while self.take(r"\^|\*\*"):
            exponent = int(self.expect(r"([0-9]{1,9})", "a power such as 2")[1])
            if as_integer(exponent, "the power of a code", 1, _MAX_POWER) > 1:
                code = product(*[code] * exponent)
        return code

    def atom(self, depth: int) -> Any:
        if self.take(r"\("):
            code = self.code(depth + 1)
            self.expect(r"\)", "')'")
        elif name := self.take(rf"(?!(?:{_FILE_WORDS})\b)(\w+)\s*\("):
            code = self.call(name[1], [], depth)
        else:
            code = self.file()
        while method := self.take(r"\.\s*(\w+)\s*\("):
            code = self.call(method[1], [code], depth)
        return code

    def file(self) -> Code:
        words = []
        while word := self.take(rf"({_FILE_WORDS})\s*\("):
            words.append(word[1])
        match = self.expect(rf""""([^"]+)"|'([^']+)'|({BARE_PATH})""", "a code such as ebch(32,26)")
        path = match[1] or match[2] or match[3]
        if not _is_file(path):
            raise ValueError(
                f"{self.text[:200]!r} is not a code: there is no file {path[:200]!r}, and a family "
                "is written like ebch(32,26)"
            )
        options: dict[str, Any] = {}
        for name in reversed(words):
            if name == "lifted":
                size = self.expect(rf",\s*(?:[zZ]\s*=\s*)?{_INTEGER}", "a circulant size")
                options["z"] = _integer(size[1])
                if stated := self.take(rf",\s*(?:stated_for\s*=\s*)?{_INTEGER}"):
                    options["stated_for"] = _integer(stated[1])
            elif name.endswith("_lists"):
                options["lists"] = name.replace("_lists", "s")
                if first := self.take(rf",\s*(?:first\s*=\s*)?{_INTEGER}"):
                    options["first"] = _integer(first[1])
            elif name == "row_masks":
                options["masks"] = _integer(self.expect(rf",\s*{_INTEGER}", "the bits of a row")[1])
            elif name == "transposed":
                options[name] = not options.get(name)
            else:
                options["generator"] = name == "generator"
            self.expect(r"\)", "')'")
        return load(path, **options)

    def value(self, depth: int) -> Any:
        if self.take(r"\["):
            numbers = []
            while not self.take(r"\]"):
                numbers.append(_integer(self.expect(_INTEGER, "an integer or ']'")[1]))
                self.take(",")
            return numbers
        if number := self.take(_INTEGER):
            if not self.take(":"):
                return _integer(number[1])
            start = as_integer(_integer(number[1]), "the start of a range", 0, MAX_BITS)
            stop = _integer(self.expect(_INTEGER, "the end of the range")[1])
            return range(start, as_integer(stop, "the end of a range", start + 1, MAX_BITS))
        if word := self.take(_WORDS):
            return word[1]
        if self.take(r"(?=[-+.\d]+(?:[eE][-+]?\d+)?\s*(?:[,)]|\Z))"):
            self.fail("expected an integer")
        return self.code(depth + 1)

    def call(self, name: str, arguments: list[Any], depth: int) -> Code:
        function = _function(name)
        keywords: dict[str, Any] = {}
        while not self.take(r"\)"):
            if name.lower() in _WITH_POLYNOMIALS and (octal := self.take(_BARE_OCTAL)):
                self.fail(f"write the octal {octal[1]} as 0o{octal[1][1:]}, or leave out its zero,")
            if keyword := self.take(r"(\w+)\s*="):
                if keyword[1] in keywords:
                    self.fail(f"{keyword[1]} is given twice")
                keywords[keyword[1]] = self.value(depth)
            elif keywords:
                self.fail("expected name=value or ')'")
            else:
                arguments.append(self.value(depth))
            self.expect(r",|(?=\))", "',' or ')'")
        signature = inspect.signature(function)
        try:
            bound = signature.bind(*arguments, **keywords)
        except TypeError as error:
            raise ValueError(f"{name} takes ({', '.join(signature.parameters)}): {error}") from None
        if "seed" in signature.parameters:
            bound.arguments.setdefault("seed", 0)  # A notation always names the same code.
        return function(*bound.args, **bound.kwargs)


def _integer(digits: str) -> int:
    return int(digits, 10 if digits.lstrip("-").isdigit() else 0)


def _is_file(path: str) -> bool:
    return os.path.isfile(split_variable(os.path.expanduser(path))[0])


def _function(name: str) -> Callable[..., Code]:
    if name.lower() not in _FUNCTIONS:
        close = difflib.get_close_matches(name.lower(), _FUNCTIONS, n=1)
        guess = f" (did you mean {close[0]}?)" if close else ""
        raise ValueError(f"unknown code {name!r}{guess}; the names are {', '.join(_FUNCTIONS)}")
    return _FUNCTIONS[name.lower()]
