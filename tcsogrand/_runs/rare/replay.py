"""The `decode` command that replays saved failures with the run's own code and decoder."""

import os
import re
import shlex
from contextlib import suppress
from inspect import signature
from pathlib import Path
from typing import Any

import codes
from _tcsogrand.names import BLOCK_DECODERS, COMPONENTS
from tcsogrand._channels.notation import parse_channel
from tcsogrand._decoders import make_decoder
from tcsogrand._modulation.channel import without_modulation
from tcsogrand._runs.links.link import Condition, Link
from tcsogrand._runs.links.settings import describe

_NAMES = {
    **{kind: name for name, kind in BLOCK_DECODERS.items()},
    "IterativeDecoder": "iterative",
    "WindowDecoder": "window",
}


class Replay:
    """Its paths are absolute. A code that has no notation of its own is saved in the `folder`."""

    def __init__(self, folder: Path, link: Link, options: dict[str, Any]) -> None:
        self._folder, self._link = folder.resolve(), link
        self._code, self._decoder = self._named_code(), _arguments(link, options)

    def text(self, condition: Condition, capture: str, *, has_memory: bool) -> str:
        """The command, or if there is none, comments that say how to replay it in Python."""
        paths = [str(self._folder / name) for name in (capture, "decoded.npy")]
        receiver: dict[str, Any] = {}
        model, modulation = without_modulation(condition.model)
        if has_memory:
            sigma = condition.sigma if model.crossover is None else None
            given = {"model": model, "sigma": sigma, "modulation": modulation}
            receiver = {name: value for name, value in given.items() if value is not None}
        if self._code and self._decoder and (not has_memory or _has_notation(model)):
            flags = _flags({"code": self._code} | self._decoder | receiver)
            return shlex.join(["tcsogrand", "decode", paths[0], "--out", paths[1], *flags]) + "\n"
        shown = receiver | ({"modulation": str(modulation)} if "modulation" in receiver else {})
        others = "".join(f", {name}={name if x is model else repr(x)}" for name, x in shown.items())
        return (
            "# No command names this run's code, decoder and model. With them, in Python:\n"
            f"# tcsogrand.decode(code, {paths[0]!r}, {paths[1]!r}, decoder=decoder{others})\n"
        )

    def _named_code(self) -> str | None:
        code: Any = self._link.code
        parts = [code.name, *re.split(r"""[(),*^:="']""", code.name)]
        if not any(os.path.isfile(part.strip()) for part in parts):
            with suppress(ValueError, OSError):
                if describe(codes.parse(code.name)) == describe(code):
                    return str(code.name)
        try:
            codes.save(code, path := self._folder / "code.json")
        except ValueError:
            return None
        return str(path)


def _arguments(link: Link, options: dict[str, Any]) -> dict[str, Any] | None:
    """Plain arguments of `make_decoder` that give the link's decoder again, if there are any."""
    decoder: Any = link.decoder
    if (name := _NAMES.get(type(decoder).__name__)) is None:
        return None
    with suppress(ValueError, TypeError):
        tries = [options, own := _choices(decoder, make_decoder(link.code, name))]
        for part in getattr(decoder, "components", {}).values():
            if (kind := _NAMES.get(type(part).__name__)) in COMPONENTS:
                tries.append(own | {"component": kind} | _choices(part, type(part)(part.code)))
        for tried in tries:
            with suppress(ValueError, TypeError):
                is_same = describe(make_decoder(link.code, name, **tried)) == describe(decoder)
                if is_same and all(map(_is_plain, tried.values())):
                    return {"decoder": name} | tried
    return None


def _choices(decoder: Any, default: Any) -> dict[str, Any]:
    """The arguments in which a decoder differs from the default one, as far as it shows them."""
    names = set(signature(type(decoder)).parameters) - {"code", "component"}
    held = {name: getattr(decoder, name, None) for name in sorted(names)}
    return {x: held[x] for x in held if describe(held[x]) != describe(getattr(default, x, None))}


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(isinstance(each, int | float) for each in value)
    return value is None or isinstance(value, int | float | str)


def _has_notation(model: Any) -> bool:
    with suppress(ValueError):
        return type(parse_channel(str(model))) is type(model)
    return False


def _flags(settings: dict[str, Any]) -> list[str]:
    words = []
    for name, value in settings.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            listed = value if isinstance(value, list | tuple) else [value]
            words += [f"--{flag}", ",".join(map(str, listed))]
    return words
