"""Continuing a file of an earlier release, whose defaults may have been others.

The file's `decoder` cell (see `settings.describe`) is read back into the decoder that it names.
That takes the place of today's, provided that it agrees with all that the user has chosen.
"""

import ast
import re
from typing import Any, NamedTuple

import iterative
import siso
from _tcsogrand.names import BLOCK_DECODERS
from _tcsogrand.notices import silenced
from tcsogrand._decoders import make_decoder
from tcsogrand._runs.links.link import Link
from tcsogrand._runs.links.settings import describe

_CLASSES = {
    **{name: getattr(siso, name) for name in BLOCK_DECODERS.values()},
    **{kind.__name__: kind for kind in (iterative.IterativeDecoder, iterative.WindowDecoder)},
}


class _Description(NamedTuple):
    """A decoder's class and settings, as text."""

    text: str
    kind: str
    settings: dict[str, str]
    components: list["_Description"]

    def values(self, name: str) -> set[str | None]:
        """What a choice is, here or in the components. Those of the classes are options too."""
        if name in ("decoder", "component"):
            return {each.kind for each in (self.components if name == "component" else [self])}
        return {each.settings.get(name) for each in (self, *self.components)} - {None}


def decoder_named(stored: str, link: Link, given: Any, options: dict[str, Any]) -> Any:
    """The decoder that `stored` describes, or the link's own if that is not to be had.

    The link's own was made from the decoder that was `given`, if any, and the `options`.
    """
    named, today = _parse(stored), _parse(describe(link.decoder))
    chosen = set(options)
    try:
        if isinstance(given, str):
            chosen.add("decoder")
        elif given is not None and today.text != describe(make_decoder(link.code)):
            chosen |= {"decoder", *_choices_in(given)} - {"refine"}  # `make_decoder` sets that.
        if any(named.values(name) != today.values(name) for name in chosen):
            return link.decoder
        turned_off = {name: None for name, value in options.items() if value is None}
        return _build(named, link.code, link.decoder, turned_off)
    except (ValueError, TypeError, SyntaxError, KeyError):  # The file is then refused.
        return link.decoder


def _parse(text: str) -> _Description:
    kind, _, inside = text.removesuffix(")").partition("(")
    settings = dict(part.partition("=")[::2] for part in _split(inside))
    components = _split(settings.pop("components", "[]")[1:-1])
    return _Description(text, kind, settings, list(map(_parse, components)))


def _split(text: str) -> list[str]:
    """At the commas that are in no brackets."""
    parts, depth = [""], 0
    for piece in re.split(r"(, |[][(){}])", text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == ", " and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    return list(filter(None, parts))


def _choices_in(decoder: Any) -> set[str]:
    """The settings in which a decoder of ours differs from the default one of its class."""
    with silenced():
        default = _parse(describe(_CLASSES[type(decoder).__name__](decoder.code)))
    own = _parse(describe(decoder))
    names = {name for name, _ in own.settings.items() ^ default.settings.items()}
    if own.components != default.components:
        parts = (each for each in decoder.components.values() if type(each).__name__ in _CLASSES)
        names = names.union({"component"}, *map(_choices_in, parts))
    return names


def _build(named: _Description, code: Any, today: Any, turned_off: dict[str, None]) -> Any:
    """Build it, from `today`'s parts where they are the same. Those may be the user's own."""
    if named.text == describe("sum-product" if today is None else today):
        return today
    kind = _CLASSES[named.kind]
    settings: dict[str, Any] = {
        name: own if describe(own := getattr(today, name, None)) == text else ast.literal_eval(text)
        for name, text in named.settings.items()
    }
    if not named.components:
        return kind(code, **turned_off | settings)
    graph = today if type(today) is kind else kind(code)
    settings["component"] = {
        part: _build(each, part, own, turned_off)
        for each, (part, own) in zip(named.components, graph.components.items(), strict=True)
    }
    return kind(code, **settings)
