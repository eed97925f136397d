"""Codes and decoders that are given by name or as objects."""

from collections.abc import Iterable, Mapping
from functools import partial
from inspect import signature
from typing import Any, Protocol

import numpy as np

import codes
import iterative
import siso
from _tcsogrand.names import BLOCK_DECODERS, COMPONENTS
from siso._contract import MAX_LENGTH

# Guessing cannot get through more redundancy than this, so a sparse H is taken as an LDPC code.
_GUESSABLE_REDUNDANCY = 32
_SPARSE_DENSITY = 1 / 8
_SHORT_REDUNDANCY = 16
_PROBE_WORDS = 32


class Decoder(Protocol):
    """Anything that decodes a batch to a result with a `word`."""

    def decode(self, channel: Any, /) -> Any: ...


def make_decoder(code: codes.Code | str, name: str | None = None, **options: Any) -> Any:
    """The decoder that `simulate` and `decode` use for `code`.

    Args:
        code: a code or its notation.
        name: "iterative", the default for Tanner codes and large sparse matrices; "sogrand", the
            default for the others and for any H of up to 16 rows;
            "vector-sogrand", "memoryless-sogrand", "exact-map",
            "chase-pyndiah", "hamming-grand", "orbgrand", "orbgrand-ai" or "exact-block-product".
        options: arguments of that class. For "iterative", `component` may be one of the names
            above, and what `IterativeDecoder` does not take goes to the component.

    >>> make_decoder("ebch(32,26)", list_size=1).list_size
    1
    """
    code = as_code(code)
    name = default_decoder(code, options) if name is None else name
    if name == "iterative":
        return _iterative(code, options)
    build = _named(name, BLOCK_DECODERS, "decoder", "iterative")
    return build(code, **_checked(options, build, f"the {name} decoder"))


def default_decoder(code: codes.Code, options: Iterable[str] = ()) -> str:
    """The name of the decoder that suits `code`, and takes the `options` given for it."""
    if isinstance(code, codes.TannerCode):
        asked = not signature(iterative.IterativeDecoder).parameters.keys().isdisjoint(options)
        return "sogrand" if _is_short_matrix(code) and not asked else "iterative"
    if isinstance(code, codes.LinearCode) and code.n - code.k > _GUESSABLE_REDUNDANCY:
        matrix = code.sparse_H
        if matrix.nnz <= _SPARSE_DENSITY * matrix.shape[0] * code.n:
            return "iterative"
    return "sogrand"


def _is_short_matrix(code: codes.TannerCode) -> bool:
    """Whether it is the H of a short code, whose dense rows are poor for message passing."""
    plain = not isinstance(code, codes.ProductCode) and len(code.sent) == code.n <= MAX_LENGTH
    few = plain and len(code.checks) <= _SHORT_REDUNDANCY
    return few and all(part.k == part.n - 1 for part in map(code.component, code.checks))


def as_code(code: codes.Code | str) -> codes.Code:
    """Return a code that was given as an object or in the notation."""
    return code if isinstance(code, codes.Code) else codes.parse(code)


def as_message_code(code: codes.Code | str) -> codes.Code:
    """Like `as_code`, for uses that need messages."""
    code = as_code(code)
    if isinstance(code, codes.OracleCode) or code.k == 0:
        raise ValueError(f"{code} carries no messages; use a code with an encoder and k > 0")
    return code


def as_decoder(code: codes.Code, decoder: Decoder | str | None, options: dict[str, Any]) -> Any:
    """Return a decoder that was given as an object or by name."""
    if decoder is None or isinstance(decoder, str):
        return make_decoder(code, decoder, **options)
    if isinstance(decoder, type) or not hasattr(decoder, "decode"):
        raise ValueError(f"decoder must be a name or an object with decode(); got {decoder!r}")
    if options:
        raise ValueError(f"{', '.join(options)} cannot be applied to a decoder that is built")
    own = getattr(decoder, "code", code)
    if isinstance(own, codes.Code) and own is not code and not _includes(own, code):
        raise ValueError(f"the decoder was built for {own}; build one for {code}")
    return decoder


def _includes(larger: codes.Code, code: codes.Code) -> bool:
    """Whether `larger` holds the words of `code`, as far as random ones tell."""
    words = code.encode(np.random.default_rng(0).integers(2, size=(_PROBE_WORDS, code.k)))
    return larger.n == code.n and bool(larger.contains(words).all())


def _iterative(code: codes.Code, options: dict[str, Any]) -> Any:
    if not isinstance(code, codes.LinearCode):
        raise ValueError(f"iterative decoding needs a linear code, and {code} is not one")
    own = signature(iterative.IterativeDecoder).parameters
    outer = {name: value for name, value in options.items() if name in own}
    inner = {name: value for name, value in options.items() if name not in own}
    component = outer.get("component")
    if component is None and inner:
        component = "vector-sogrand" if "queries" in inner else "sogrand"
    if isinstance(component, str):
        owner = f"the {component} component"
        if component == "sogrand":
            inner.setdefault("exact_stop", False)
        component = _named(component, COMPONENTS, "component")
        _checked(inner, component, owner)
    if component is not None:
        outer["component"] = partial(component, **inner) if inner else component
    return iterative.IterativeDecoder(code, **outer)


def _named(name: str, classes: Mapping[str, str], role: str, *others: str) -> Any:
    if name not in classes:
        raise ValueError(f"unknown {role} {name!r}; choose from {', '.join([*others, *classes])}")
    return getattr(siso, classes[name])


def _checked(options: dict[str, Any], build: Any, owner: str) -> dict[str, Any]:
    known = list(signature(build).parameters)[1:]
    for name in options:
        if name not in known:
            raise ValueError(f"{owner} has no setting {name}; it has {', '.join(known) or 'none'}")
    return options
