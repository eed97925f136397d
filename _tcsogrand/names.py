"""What users call the classes of `siso`. These are strings, so that --help need not load numba."""

from collections.abc import Iterable
from functools import partial
from pkgutil import resolve_name
from typing import Any

COMPONENTS = {
    "sogrand": "TailCalibratedSOGRAND",
    "covered-sogrand": "CoveredSOGRAND",
    "vector-sogrand": "VectorSOGRAND",
    "memoryless-sogrand": "MemorylessSOGRAND",
    "exact-map": "ExactMAP",
    "dual-map": "DualMAP",
    "chase-pyndiah": "ChasePyndiah",
    "min-sum": "MinSum",
}
BLOCK_DECODERS = {
    **COMPONENTS,
    "hamming-grand": "HammingGRAND",
    "orbgrand": "ORBGRAND",
    "orbgrand-ai": "ORBGRANDAI",
    "exact-block-product": "ExactBlockProduct",
}


def class_named(name: str) -> Any:
    """The class of one of the `BLOCK_DECODERS`."""
    return resolve_name(f"siso:{BLOCK_DECODERS[name]}")


def component_named(name: str, **options: Any) -> Any:
    """What builds the component of this name, given its code."""
    if name not in COMPONENTS:
        raise ValueError(
            f"unknown component {name!r}; expected an object with decode(channel, prior=None), "
            f"a class of such objects, or one of {', '.join(COMPONENTS)}"
        )
    if name == "sogrand":  # Message passing has no use for the very query that met a rule.
        options.setdefault("exact_stop", False)
    return partial(class_named(name), **options)


def component_names(decoders: Iterable[object]) -> list[str]:
    """Each kind of a graph's component decoders once. None is the sum-product rule."""
    return sorted({"sum-product" if each is None else type(each).__name__ for each in decoders})
