"""Codes and decoders that are given by name or as objects."""

import logging
from collections.abc import Collection, Iterable
from contextlib import AbstractContextManager
from functools import partial
from inspect import signature
from typing import Any, Protocol

import numpy as np

import codes
import iterative
from _tcsogrand.names import (
    BLOCK_DECODERS,
    COMPONENTS,
    class_named,
    component_named,
    component_names,
)
from _tcsogrand.notices import silenced
from siso import BudgetWarning, component_for
from siso._contract import FOUND_NOTHING, MAX_LENGTH, is_guessable, split_coset

# A matrix with more checks than this, and at most that share of ones, is an LDPC code. Message
# passing on any other decodes far worse than a search of the whole block.
_FEW_CHECKS, _SPARSE_DENSITY = 32, 1 / 8
_SEARCH_OPTIONS = {"eta", "max_queries", "refine"}  # which a covered set has only as a block
_PROBE_WORDS = 32
_GRAPH_DECODERS = {"iterative": iterative.IterativeDecoder, "window": iterative.WindowDecoder}


class Decoder(Protocol):
    """Anything that decodes a batch to a result with a `word`."""

    def decode(self, channel: Any, /) -> Any: ...


def make_decoder(code: codes.Code | str, name: str | None = None, **options: Any) -> Any:
    """The decoder that `simulate` and `decode` use for `code`.

    Args:
        code: a code or its notation.
        name: by default "window" for a stream, "iterative" for a Tanner code or a large sparse
            matrix, "sogrand" for a block with n - k up to 12, and "covered-sogrand" for any other.
            `simulate` takes that one for every linear block, since it is faster. The rest are
            "vector-sogrand", "memoryless-sogrand", "exact-map", "dual-map", "chase-pyndiah",
            "min-sum", "hamming-grand", "orbgrand", "orbgrand-ai" and "exact-block-product".
        options: arguments of that class. What "iterative" or "window" does not take goes to its
            `component`. Without a name, an option picks the decoder that has it, and a component
            that is picked in this way is logged. For "covered-sogrand", `refine` is False unless
            `eta` is given.

    >>> make_decoder("ebch(32,26)", list_size=1).list_size
    1
    """
    code = as_code(code)
    if name is None:
        name = default_decoder(code, options)
        if name in BLOCK_DECODERS:
            _check_length(code)
    if name in _GRAPH_DECODERS:
        return _on_graph(code, name, options)
    if name not in BLOCK_DECODERS:
        known = ", ".join([*_GRAPH_DECODERS, *BLOCK_DECODERS])
        raise ValueError(f"unknown decoder {name!r}; choose from {known}")
    if name == "covered-sogrand" and options.keys() <= {"max_queries"}:
        options["refine"] = False
    _check_options(options, _options_of(class_named(name)), f"the {name} decoder")
    return class_named(name)(code, **options)


def default_decoder(code: codes.Code, options: Collection[str] = ()) -> str:
    """The name of the decoder that suits `code`, and takes the `options` given for it."""
    if isinstance(code, codes.CoupledCode):
        return "window"
    names, code = ["sogrand", *BLOCK_DECODERS], split_coset(code)[0]
    if isinstance(code, codes.LinearCode):
        asked = not set(options).isdisjoint(_options_of(iterative.IterativeDecoder))
        if _is_graph(code) or (asked and isinstance(code, codes.TannerCode)):
            return "iterative"
        if not is_guessable(code):
            names.insert(0, "covered-sogrand")
    return _first_with(options, names)


def counting_decoder(
    code: codes.Code, decoder: Decoder | str | None, options: dict[str, Any]
) -> Any:
    """Like `as_decoder`, for counting errors: a covered set finds the same words sooner."""
    is_default = (
        decoder is None and not options and isinstance(code, codes.LinearCode | codes.Coset)
    )
    if is_default and default_decoder(code) == "sogrand":
        decoder = "covered-sogrand"
    return as_decoder(code, decoder, options)


def name_of(decoder: Any) -> str:
    """A decoder's class, with those of its components."""
    on_graph = isinstance(decoder, iterative.IterativeDecoder | iterative.WindowDecoder)
    names = component_names(decoder.components.values() if on_graph else ())
    return type(decoder).__name__ + (f" of {' and '.join(names)}" if names else "")


def counting_budgets() -> AbstractContextManager[None]:
    """Silence a decoder's own guess at what its budget costs, for a caller that counts it."""
    return silenced(BudgetWarning, "expects to lose")


def empty_searches(output: Any) -> Any:
    """For each frame, the searches that found no codeword, as far as a decoder's output tells."""
    if getattr(output, "empty_searches", None) is not None:
        return output.empty_searches
    if getattr(output, "p_correct", None) is None and getattr(output, "p_miss", None) is not None:
        return np.asarray(output.p_miss) > FOUND_NOTHING
    return np.logical_not(getattr(output, "found", True))


def _check_length(code: codes.Code) -> None:
    """Refuse a code that is too long for one block, and too dense for message passing."""
    linear = split_coset(code)[0]
    is_long = code.n > MAX_LENGTH and isinstance(linear, codes.LinearCode)
    if is_long and codes.TannerCode.from_parity_matrix(linear.sparse_H).is_dense:
        raise ValueError(
            f"no decoder suits {code}: a block has at most {MAX_LENGTH:,} bits, and this one has "
            f"{code.n:,} with an H that is too dense for message passing"
        )


def _options_of(decoder: Any) -> list[str]:
    return list(signature(decoder).parameters)[1:]


def _first_with(options: Collection[str], names: Iterable[str]) -> str:
    """The first of the decoders that have the most of these options."""
    return max(names, key=lambda name: len(set(options) & set(_options_of(class_named(name)))))


def _is_graph(code: codes.LinearCode) -> bool:
    """Whether message passing suits it better than decoding it as one block."""
    if not isinstance(code, codes.TannerCode):
        if code.n - code.k <= _FEW_CHECKS:
            return False
        if (matrix := code.sparse_H).nnz > _SPARSE_DENSITY * matrix.shape[0] * code.n:
            return False
        code = codes.TannerCode.from_parity_matrix(matrix)
    if code.n > MAX_LENGTH:
        return True
    is_matrix = not isinstance(code, codes.ProductCode) and len(code.sent) == code.n
    few = is_matrix and len(code.checks) <= _FEW_CHECKS
    short = few and all(part.k == part.n - 1 for part in map(code.component, code.checks))
    return not (short or code.is_dense)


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
    own = getattr(decoder, "coset", None) or getattr(decoder, "code", code)
    if isinstance(own, codes.Code) and own is not code and not _includes(own, code):
        raise ValueError(f"the decoder was built for {own}; build one for {code}")
    return decoder


def _includes(larger: codes.Code, code: codes.Code) -> bool:
    """Whether `larger` holds the words of `code`, as far as random ones tell."""
    words = code.encode(np.random.default_rng(0).integers(2, size=(_PROBE_WORDS, code.k)))
    return larger.n == code.n and bool(larger.contains(words).all())


def _on_graph(code: Any, kind: str, options: dict[str, Any]) -> Any:
    if kind == "iterative" and not isinstance(
        code, codes.LinearCode | codes.CoupledCode | codes.Coset
    ):
        raise ValueError(f"iterative decoding needs a linear code, and {code} is not one")
    build = _GRAPH_DECODERS[kind]
    for_graphs = {name for each in _GRAPH_DECODERS.values() for name in _options_of(each)}
    outer = {name: value for name, value in options.items() if name in for_graphs}
    inner = {name: value for name, value in options.items() if name not in for_graphs}
    _check_options(outer, _options_of(build), f"the {kind} decoder")
    component = outer.get("component")
    if is_implied := component is None and bool(inner):
        component = _first_with(inner, COMPONENTS)
    if isinstance(component, str):
        outer["component"] = component_named(component, **inner)
        idle = _SEARCH_OPTIONS if component == "covered-sogrand" else ()
        known = [name for name in _options_of(class_named(component)) if name not in idle]
        _check_options(inner, known, f"the {component} component")
    elif component is not None and inner:
        outer["component"] = partial(component, **inner)
    decoder = build(code, **outer)
    if is_implied and any(
        type(x) is not type(component_for(part)) for part, x in decoder.components.items()
    ):
        logging.getLogger("tcsogrand").warning(
            f"Setting {' and '.join(inner)} selects the component {component} in place of the "
            "default, and that may be much slower. Name a component to choose it yourself."
        )
    return decoder


def _check_options(options: Iterable[str], known: list[str], owner: str) -> None:
    for name in options:
        if name not in known:
            raise ValueError(f"{owner} has no setting {name}; it has {', '.join(known) or 'none'}")
