"""Components written in Python: one call for all blocks of a code in a step, over all frames."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from _tcsogrand.arguments import Reals, as_reals
from _tcsogrand.simd import Rows
from siso import Energy


def call_component(
    decoder: Any, channel: Rows, llr: Rows, own: Rows, checks: Sequence[Hashable], numbers: Any
) -> Reals:
    """Decode blocks with `decoder`. Returns rows of code extrinsics, p_miss and the query count.

    `llr` and `own` are as a lane kernel would get them, and `channel` is the part of `llr` that
    is no prior. Block b belongs to the check ``checks[numbers[b]]``.
    """
    blocks, n = llr.shape
    prior = llr.astype(np.float64) - channel
    given: Reals | Energy = channel.astype(np.float64)
    before = llr.astype(np.float64)
    if own.size:
        table = own[..., None] * [0.0, 1.0, 1.0, 0.0] if own.shape == llr.shape else own
        table = table.astype(np.float64).reshape(blocks, n, -1)
        given = Energy._of(channel.astype(np.float64), table)
        before = given.marginals(prior)
    result = decoder.decode(given, prior.copy())

    def field(name: str, shape: tuple[int, ...]) -> Reals | None:
        values = getattr(result, name, None)
        return None if values is None else _checked(values, name, shape, checks, numbers)

    out = np.zeros((blocks, n + 2))
    known = (("code_extrinsic", 0.0), ("app", before), ("extrinsic", before - prior))
    for name, counted in known:
        if (values := field(name, (blocks, n))) is not None:
            out[:, :n] = (values - counted).clip(-1e30, 1e30)
            break
    else:
        raise ValueError(
            f"the component of check {checks[numbers[0]]!r} returned {type(result).__name__}; "
            "expected an object with code_extrinsic, app or extrinsic"
        )
    for column, name in ((n, "p_miss"), (n + 1, "queries")):
        if (values := field(name, (blocks,))) is not None:
            out[:, column] = values.clip(0, 1e15)
    return out


def _checked(
    values: Any, name: str, shape: tuple[int, ...], checks: Sequence[Hashable], numbers: Any
) -> Reals:
    try:
        array = np.asarray(values)
    except ValueError:  # Rows of unequal lengths
        array = np.asarray(values, object)
    if name in ("p_miss", "queries") and array.ndim == 0:
        array = np.broadcast_to(array, shape)
    if array.shape != shape:
        raise ValueError(
            f"the component of check {checks[numbers[0]]!r} returned {name} of shape "
            f"{array.shape}; expected {shape}, one row a block"
        )
    culprit = np.argwhere(array != array)[:1, 0].sum()
    return as_reals(array, f"{name} from the component of check {checks[numbers[culprit]]!r}")
