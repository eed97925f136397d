"""Compiled code on disk. It may be missing, but it is never stale and never fails a run.

An entry is one file, named after the function, the content of all sources that it can import, and
its argument types and processor. The file is written in one step and starts with its own hash. So
there is no index that could disagree with it, and damage reads as a miss.
"""

import hashlib
import logging
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

from _tcsogrand.files.atomic import atomic_write
from _tcsogrand.internals import has_all

# Each package imports only those before it.
_PACKAGES = ("_tcsogrand", "codes", "siso", "iterative", "tcsogrand")
_ROOT = Path(__file__).parents[1]
_HASH_BYTES = 32
_TOOLS = (
    *(sys.version, numba.__version__, llvmlite.__version__, np.__version__),
    *(numba.config.BOUNDSCHECK, int(numba.config.OPT)),
)


def is_ours(module: str | None) -> bool:
    """Whether the module of this name is a part of the project."""
    return (module or "").partition(".")[0] in _PACKAGES


def enable_cache(compiled: Any, function: Callable[..., Any]) -> None:
    """Keep what numba makes of `function`, if the install folder or the user's cache allows it."""
    try:
        own = _Cache(function)
    except (RuntimeError, OSError):
        compiled._cache = _Nowhere()
        return
    if own.is_whole and has_all(compiled, "_cache"):
        compiled._cache = own
    else:
        _enable_numbas_cache(compiled, function)


def _enable_numbas_cache(compiled: Any, function: Callable[..., Any]) -> None:
    """numba notices changes only to a function's own file, so each source gets its own folder."""
    given, stamp = numba.config.CACHE_DIR, _stamp(function, _as_imported) + _short_hash(_TOOLS)
    with suppress(RuntimeError, OSError):
        base = given or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        (folder := Path(base, "tcsogrand", stamp)).mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):  # Otherwise numba would take a folder of its own choice.
            numba.config.CACHE_DIR = str(folder)
            try:
                compiled.enable_caching()
            finally:
                numba.config.CACHE_DIR = given


@cache
def _announce() -> None:
    logging.getLogger("tcsogrand").warning(
        "Compiling for this machine: a minute or so, the first time only ..."
    )


def _hash_sources(package: str) -> str:
    digest = hashlib.sha256()
    for path in sorted((_ROOT / package).rglob("*.py")):
        with suppress(OSError):  # An editor's lock file is a dangling link.
            digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


_as_imported = cache(_hash_sources)


def _short_hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def _stamp(function: Callable[..., Any], hashed: Callable[[str], str]) -> str:
    """Of all the sources that a function can import."""
    last = _PACKAGES.index(function.__module__.partition(".")[0])
    return _short_hash(list(map(hashed, _PACKAGES[: last + 1])))


class _Entries:
    """The files of one function, in place of numba's index and its numbered data files."""

    def __init__(self, folder: str, name: str, function: Callable[..., Any]) -> None:
        self._folder, self._name, self._function = Path(folder), name, function
        self._sources = _stamp(function, _as_imported)

    def load(self, key: object) -> Any:
        content = self._path(key).read_bytes()
        whole = hashlib.sha256(content[_HASH_BYTES:]).digest() == content[:_HASH_BYTES]
        return pickle.loads(content[_HASH_BYTES:]) if whole else None

    def save(self, key: object, data: object) -> None:
        if _stamp(self._function, _hash_sources) != self._sources:
            return  # A file has changed under this process, which may have read either version.
        for path in self._folder.glob("*.from-*.nbc"):
            if f".from-{self._sources}." not in path.name:
                with suppress(OSError):
                    path.unlink()
        content = dumps(data)
        with atomic_write(self._path(key)) as file:
            file.write(hashlib.sha256(content).digest() + content)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.from-*.nbc"):
            path.unlink()

    def _path(self, key: object) -> Path:
        return self._folder / f"{self._name}.from-{self._sources}.{_short_hash((key, _TOOLS))}.nbc"


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.is_whole = has_all(self, "_cache_file", "_impl") and has_all(
            self._impl, "filename_base"
        )
        if self.is_whole:
            self._cache_file = _Entries(self.cache_path, self._impl.filename_base, function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(OSError):
            if (found := super().load_overload(signature, context)) is not None:
                return found
        return _announce()

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk costs the next run its compilation, and no more.
            super().save_overload(signature, data)


class _Nowhere(NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce()
