"""A user's function: copied, named by its content, and compiled with short messages."""

import dis
import re
import sys
from collections.abc import Callable, Hashable
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import cloudpickle
import numba

from _tcsogrand.cache import is_ours
from _tcsogrand.jit import INNER_OPTIONS, compiled_at
from _tcsogrand.user_code.checks import checking_pipeline, quoted_line
from _tcsogrand.user_code.snapshot import copied, digest

Entry = Callable[..., None]

_PLACE = re.compile(r'File "([^"]+)", line (\d+)|\bat (\S+) \((\d+)\)')
_NOISE = re.compile(r"\x1b\[[\d;]*m|Failed in \w+ mode pipeline.*")
_LONGEST_REASON = 240
# What numba says, and the same in the user's terms.
_REASONS = [
    (
        r"bool\(vector|function (min|max)>\) found for signature:\s*>>> \w+\(.*vector",
        "a vector has 16 values, so if, and, or, min and max cannot test it; use lanes.where, "
        "&, |, lanes.minimum and lanes.maximum",
    ),
    (r"setitem\(readonly|modify readonly", "tables and global arrays cannot be written to"),
    (r"TypingError: (it must .*)", r"\1"),
    (r"name '(\w+)' is not defined", r"\1 is not defined"),
    (r"Untyped global name '(\w+)'", r"numba cannot use \1"),
    (r"found for signature:\s*>>> (.*)", r"numba has no \1"),
    (r"(\S.*)", r"\1"),
]
_entries: dict[Hashable, Entry] = {}


class UserFunction:
    """A plain function in some `role`, such as "rule", as it was when this was made.

    It pickles by value, so a worker needs neither the script nor the notebook that defined it.
    """

    def __init__(self, function: Any, role: str) -> None:
        function = getattr(function, "py_func", function)
        if not isinstance(function, FunctionType):
            raise ValueError(f"a {role} must be a plain function, not {type(function).__name__}")
        self._role = role
        self.name, self.title = function.__name__, f"the {role} {function.__name__}"
        try:
            self.plain: FunctionType = copied(function)
        except ValueError as error:
            raise ValueError(f"{self.title} cannot be compiled: {error}") from None
        if "random" in self.names():
            raise ValueError(
                f"{self.title} draws random numbers, so a frame would depend on its batch; "
                "draw a table beforehand, and read that"
            )
        self.digest = digest(self.plain)

    def __reduce__(self) -> tuple[Any, ...]:
        if is_ours(self.plain.__module__) and (ours := _defined_as(self.plain)):
            return UserFunction, (ours, self._role)
        files = {_place_of(code): code.co_filename for code in self._codes()}
        return _opened, (cloudpickle.dumps(self.plain), self._role, files)

    def entry(
        self, around: Callable[..., Entry], arguments: tuple[Any, ...], *options: Any
    ) -> Entry:
        """The function ``around(compiled, title, *options)``, ready for `compiled_at`.

        It calls `compiled`, which is this function with every index checked. Only our own
        functions are cached on disk: a user's may rest on code that a digest cannot see.
        """
        key = self.title, self.digest, around, options
        if key not in _entries:
            settings = INNER_OPTIONS | {"pipeline_class": checking_pipeline(self.title)}
            jit = partial(numba.njit, **settings, forceinline=True, boundscheck=True)
            compiled = copied(self.plain, jit)
            entry: Any = around(compiled, self.title, *options)
            entry.compiled = compiled
            # Machine code is found by this name, also when it comes from the cache.
            entry.__qualname__ = f"{around.__name__}_{digest((key[:2], repr(options)))[:16]}"
            entry.cached_as = None
            if is_ours(self.plain.__module__):
                entry.cached_as = FunctionType(self.plain.__code__, self.plain.__globals__)
                entry.cached_as.__qualname__ = entry.__qualname__
            try:
                compiled_at(entry, arguments)
            except Exception as error:  # numba lets errors of any kind through.
                raise ValueError(self._explain(error)) from None
            _entries[key] = entry
        return _entries[key]

    def names(self) -> set[str]:
        """The attributes, globals and strings that it names, with the functions that it calls."""
        codes, found = self._codes(), set()
        for code in codes:
            codes += [each for each in code.co_consts if isinstance(each, CodeType)]
            found |= {each for each in (*code.co_names, *code.co_consts) if isinstance(each, str)}
        return found

    def _codes(self) -> list[CodeType]:
        """Of this function and of those that it calls."""
        found: list[CodeType] = []
        copied(self.plain, lambda copy: found.append(copy.__code__))
        return found

    def _first_use(self, text: str) -> tuple[str, int] | None:
        """The first line that reads a name or an attribute which `text` calls unknown."""
        for code in self._codes():
            for each in dis.get_instructions(code):
                if (
                    (f"attribute '{each.argval}'" in text or f"name '{each.argval}'" in text)
                    and each.positions
                    and each.positions.lineno
                ):
                    return code.co_filename, each.positions.lineno
        return None

    def _explain(self, error: Exception) -> str:
        text = _NOISE.sub("", str(error))
        found = (match.expand(own) for told, own in _REASONS if (match := re.search(told, text)))
        reason = next(found, type(error).__name__)[:_LONGEST_REASON].rstrip(".")
        files = [code.co_filename for code in self._codes()]
        places = (
            (name, int(match[2] or match[4]))
            for match in _PLACE.finditer(text)
            for name in files
            if name.endswith((match[1] or match[3]).lstrip("./\\"))
        )
        code = self.plain.__code__
        place = (
            self._first_use(text) or next(places, None) or (code.co_filename, code.co_firstlineno)
        )
        return f"{self.title} does not compile: {reason}. See {quoted_line(*place)}"


def _defined_as(copy: FunctionType) -> Any:
    """The function of that name in the copy's module, if it is the original."""
    found = getattr(sys.modules.get(copy.__module__), copy.__name__, None)
    return found if getattr(found, "__code__", None) is copy.__code__ else None


def _place_of(code: CodeType) -> tuple[str, int]:
    return code.co_name, code.co_firstlineno


def _opened(parcel: bytes, role: str, files: dict[tuple[str, int], str]) -> UserFunction:
    """Unpickle a function. Messages name its files, which cloudpickle leaves out."""

    def in_its_file(copy: FunctionType) -> FunctionType:
        copy.__code__ = copy.__code__.replace(co_filename=files[_place_of(copy.__code__)])
        return copy

    return UserFunction(copied(cloudpickle.loads(parcel), in_its_file), role)
