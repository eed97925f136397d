"""The settings of a run as text that is the same in every process."""

import hashlib
import inspect
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

import codes
from _tcsogrand import __version__
from _tcsogrand.files.text import readable
from iterative import IterativeDecoder, WindowDecoder
from siso import CoveredSOGRAND
from tcsogrand._channels.base import Channel
from tcsogrand._csv_files import as_cell
from tcsogrand._modulation.channel import without_modulation
from tcsogrand._runs.links.link import Condition, Link
from tcsogrand._runs.results.point import Settings

_DEEPEST = 8
_INSTRUCTIONS = re.compile(r"\+py(\d+)\.[0-9a-f]{8}")
_FOLDERS = re.compile(r'[^(),*"]*[/\\]')


def settings_of(link: Link, first: Condition, model: Channel | None) -> Settings:
    """Describe a run. Without an Eb/N0, the channel's parameters belong to its points."""
    code, (plain, modulation) = link.code, without_modulation(first.channel)
    channel = str(plain)
    if first.sigma is None:
        channel = channel.partition(":")[0].partition("(")[0]
    return Settings(
        code=as_cell(_FOLDERS.sub("", readable(code.name))),
        code_id=_code_id(code),
        n=code.n,
        k=code.k,
        channel=as_cell(channel),
        model=as_cell(channel if model is None else str(model)),
        interleaver=link.interleaver,
        decoder=as_cell(describe(link.decoder)),
        seed=link.seed,
        modulation=as_cell(str(modulation or "bpsk")),
    )


def check_same(path: Path, stored: Settings, wanted: Settings) -> None:
    """Refuse to add counts to a file that was made with other settings."""
    for field in fields(Settings):
        old, new = getattr(stored, field.name), getattr(wanted, field.name)
        if field.compare and old != new and not (field.name == "decoder" and is_same(old, new)):
            name = field.name
            if name == "code_id":
                name, old, new = "code", f"{stored.code} ({old})", f"{wanted.code} ({new})"
            raise ValueError(
                f"{path} was made with other settings: its {name} is {old}, not {new}; "
                "use another file, or remove this one"
            )


def is_same(stored: str, wanted: str) -> bool:
    """Whether two descriptions of a decoder agree.

    Instructions can be compared only within one version of Python, and early files have none.
    """
    if set(_INSTRUCTIONS.findall(stored)) == set(_INSTRUCTIONS.findall(wanted)):
        return stored == wanted
    return _INSTRUCTIONS.sub("", stored) == _INSTRUCTIONS.sub("", wanted)


def with_this_release(point: Any) -> Any:
    """Note that this release adds frames to `point`. Releases differ in detail, not in settings."""
    if __version__ in point.release.split():
        return point
    listed = f"{point.release} + {__version__}" if point.release else f"tcsogrand {__version__}"
    return replace(point, release=as_cell(listed))


def describe(value: Any, depth: int = 0) -> str:
    """Like repr, without memory addresses, and with codes and arrays given by their content."""
    inner = partial(describe, depth=depth + 1)
    if depth > _DEEPEST:
        return type(value).__name__
    if isinstance(value, codes.Code):
        return _code_id(value)
    if isinstance(value, np.ndarray | np.generic):
        return inner(value.tolist()) if value.size < 100 else _digest(value.tobytes())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inner, value))}]"
    if isinstance(value, set | frozenset | Mapping):
        items = value.items() if isinstance(value, Mapping) else value
        return f"{{{', '.join(sorted(map(inner, items)))}}}"
    if isinstance(value, partial):
        return inner((value.func, value.args, value.keywords))
    if inspect.isfunction(value):
        captured = [cell.cell_contents for cell in value.__closure__ or ()]
        body = value.__code__.co_names, value.__code__.co_consts, value.__defaults__, captured
        return f"{value.__name__}-{_digest(inner(body).encode())}{_instructions(value)}"
    ours = type(value).__module__.partition(".")[0] in ("siso", "iterative")
    if not ours and " at 0x" not in repr(value):
        return repr(value) + _methods(value)
    shown = ", ".join(f"{name}={inner(item)}" for name, item in _attributes(value).items())
    return f"{type(value).__name__}({shown})" + ("" if ours else _methods(value))


def _methods(value: Any) -> str:
    """The instructions of a user's own schedule or decoder."""
    kind = type(value)
    methods = (getattr(kind, name, None) for name in ("__call__", "decode"))
    return _instructions(*filter(inspect.isfunction, methods))


def _instructions(*functions: Any) -> str:
    def flat(code: CodeType) -> bytes:
        parts = (
            flat(x) if isinstance(x, CodeType) else describe(x).encode() for x in code.co_consts
        )
        return code.co_code + repr(code.co_names).encode() + b"".join(parts)

    content = b"".join(flat(each.__code__) for each in functions)
    return (
        f"+py{sys.version_info[0]}{sys.version_info[1]}.{_digest(content)[:8]}" if content else ""
    )


def _attributes(value: Any) -> dict[str, Any]:
    """Public attributes and kept arguments, but the code.

    None is left out, so that a decoder can gain an option without spoiling older files.
    """
    held = dict(getattr(value, "__dict__", {}))
    with suppress(ValueError):  # Classes written in C have no signature.
        for name in inspect.signature(type(value)).parameters:
            held[name] = getattr(value, name, held.get(f"_{name}"))
    if isinstance(value, CoveredSOGRAND):  # What it has chosen for itself is no setting.
        held |= dict.fromkeys(inspect.signature(CoveredSOGRAND).parameters) | value._arguments
    if isinstance(value, IterativeDecoder):
        held = {"max_iterations": None, "polish": None, **held}  # The order in result files.
        held["effort"] = None if value.effort == 1 else value.effort
        held["calibration"] = value.calibration
    if isinstance(value, WindowDecoder):
        held["hard_passes"] = value.hard_passes or None
    if isinstance(value, IterativeDecoder | WindowDecoder):
        parts = value.components.values()
        held["components"] = ["sum-product" if each is None else each for each in parts]
        held["scale"] = _given_scales(value)
    return {
        name: item
        for name, item in held.items()
        if not name.startswith("_") and name not in ("code", "coset") and item is not None
    }


def _given_scales(decoder: IterativeDecoder | WindowDecoder) -> Any:
    """One list if every check has it, and else a dict of the codes whose scale was given."""
    given, scales = decoder.scale, decoder.scales if decoder.scale else {}
    if isinstance(given, list):
        given = {code: own for code, own in scales.items() if own == given}
    if not given:
        return None
    first = next(iter(given.values()))
    return first if all(given.get(code) == first for code in scales) else given


def _code_id(code: codes.Code) -> str:
    content = getattr(code, "fingerprint", code.name)
    return f"id-{_digest(content.encode())}"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
