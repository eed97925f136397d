"""Choosing a decoder for each component code, and packing the compiled ones for the engine."""

from collections.abc import Callable, Mapping, Sequence
from inspect import isfunction
from typing import Any, NamedTuple

import numpy as np

import codes
import siso
from _tcsogrand.names import component_named
from iterative._engine.scales import Given, default_by_turn, scale_table
from iterative._engine.step import KIND, Parts
from iterative._engine.sum_product import sum_product
from siso._contract import LaneComponent, Request, address_of, lane_form, sum_of_units, work_unit_of

Component = str | Callable[[Any], Any] | Mapping[Any, Any] | None


def choose_decoders(component: Component, parts: Sequence[codes.LinearCode]) -> list[Any]:
    """The decoder for each component code. None stands for the sum-product rule."""
    for key in component if isinstance(component, Mapping) else ():
        if not isinstance(key, codes.LinearCode):
            raise ValueError(f"component has the key {key!r}; its keys must be component codes")
    decoders = [_choose_decoder(component, part) for part in parts]
    # A decoder can tell the codes that it serves apart by their length alone.
    served: dict[tuple[int, int], codes.LinearCode] = {}
    for decoder, part in zip(decoders, parts, strict=True):
        other = served.setdefault((id(decoder), part.n), part)
        if decoder is not None and not _same_words(other, part):
            raise ValueError(
                f"one component object was given for both {other!r} and {part!r}; "
                "pass its class, or a dict with one for each code"
            )
    return decoders


def _choose_decoder(component: Component, code: codes.LinearCode) -> Any:
    choice = component.get(code) if isinstance(component, Mapping) else component
    if isinstance(choice, str):
        choice = component_named(choice)
    if isinstance(choice, type) or (callable(choice) and not hasattr(choice, "decode")):
        if isfunction(choice) and choice.__code__.co_argcount > 1 + len(choice.__defaults__ or ()):
            raise ValueError(
                f"component is the function {choice.__name__}, which takes more than a code; "
                f"if it is a rule, give siso.compiled({choice.__name__}, code)"
            )
        choice = choice(code)
    if choice is None:
        is_parity_check = code.k == code.n - 1 and code.is_even
        return None if is_parity_check else siso.component_for(code)
    if not callable(getattr(choice, "decode", None)):
        raise ValueError(
            f"component gave {choice!r} for {code!r}; expected an object with "
            "decode(channel, prior=None), such as siso.ExactMAP(code)"
        )
    if getattr(choice, "coset", None):
        raise ValueError(f"the component for {code!r} decodes a coset; give the frame a syndrome")
    built_for = getattr(choice, "code", code)
    if isinstance(built_for, codes.LinearCode) and not _same_words(built_for, code):
        raise ValueError(f"the component for {code!r} decodes another code, {built_for!r}")
    return choice


def is_default(decoder: Any, code: codes.LinearCode) -> bool:
    """Whether this is the decoder that a check of that code gets if none is chosen."""
    if decoder is not None and not isinstance(decoder, siso.CoveredSOGRAND | siso.ExactMAP):
        return False
    return repr(decoder) == repr(_choose_decoder(None, code))


def unit_of_graph(decoders: Sequence[Any]) -> str | None:
    """The unit of the work that these components count together. Sum-product counts none."""
    return sum_of_units(*(work_unit_of(each) for each in decoders if each is not None))


def compiled_form(decoder: Any, request: Request) -> LaneComponent | None:
    """The lane kernel of a component, unless it has to run in Python."""
    return sum_product() if decoder is None else lane_form(decoder, request)


class Packed(NamedTuple):
    """Compiled components."""

    parts: Parts
    ramped: bool  # whether any of them has no weights of its own, but the ramp
    steady: float  # the iterations for which all of them ignore a frame's progress


def pack(decoders: Sequence[Any], given: Given, request: Request) -> Packed:
    """Compile the decoders. With memory, each also serves the checks that do not own any."""
    requests = [request._replace(order=0, mild=False), *[request] * bool(request.order)]
    forms = [compiled_form(decoder, each) for decoder in decoders for each in requests]
    kinds = np.zeros(len(forms), KIND)
    integers, reals = [np.empty(0, np.int64)], [np.empty(0)]
    for kind, form in zip(kinds, forms, strict=True):
        if form is not None:
            kind["address"] = address_of(form.function)
            kind["integers"] = _append(integers, form.integers)
            kind["reals"] = _append(reals, form.reals)
    rows = [
        own or default_by_turn(form)
        for own, form in zip(given, forms[:: len(requests)], strict=True)
    ]
    kinds = kinds.repeat(2 // len(requests))
    kinds["by_step"] = np.repeat([own is not None for own in given], 2)
    parts = Parts(kinds, np.concatenate(integers), np.concatenate(reals), scale_table(rows))
    steady = min((form.steady if form else 0 for form in forms), default=0)
    return Packed(parts, not all(form and form.scale for form in forms), steady)


def _append(arrays: list[Any], array: Any) -> tuple[int, int]:
    start = sum(map(len, arrays))
    arrays.append(array)
    return start, start + len(array)


def _same_words(a: codes.LinearCode, b: codes.LinearCode) -> bool:
    return a == b or ((a.n, a.k) == (b.n, b.k) and bool(a.contains(b.G).all()))
