"""Components written in Python: one call for all blocks of a code in a step, over all frames."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from _tcsogrand.arguments import Reals, as_reals
from _tcsogrand.jit import kernel
from _tcsogrand.notices import warn
from _tcsogrand.simd import Rows
from siso._contract import energy_from

_LARGEST = 1e30
_ENOUGH_BITS, _SIGMAS, _LEAST_SLOPE = 50, 4, 0.7


def call_component(
    decoder: Any, channel: Rows, llr: Rows, own: Rows, check_of: Callable[[int], Hashable]
) -> Rows:
    """Decode blocks with `decoder`. Returns rows of code extrinsics, p_miss and the query count.

    `llr` and `own` are as a lane kernel would get them, and `channel` is the part of `llr` that
    is no prior. `check_of` names the check of a block, for messages.
    """
    blocks, n = llr.shape

    def inputs() -> tuple[Any, Reals]:
        """New arrays each time, since a component may write to its arguments."""
        given, prior = channel.astype(np.float64), llr.astype(np.float64)
        prior -= given
        if not own.size:
            return given, prior
        table = own[..., None] * [0.0, 1.0, 1.0, 0.0] if own.shape == llr.shape else own
        return energy_from(given, table.astype(np.float64).reshape(blocks, n, -1)), prior

    def field(name: str, shape: tuple[int, ...]) -> Reals | None:
        values = getattr(result, name, None)
        return None if values is None else _checked(values, name, shape, check_of)

    result = decoder.decode(*inputs())
    for name in "code_extrinsic", "app", "extrinsic":
        if (values := field(name, (blocks, n))) is not None:
            break
    else:
        raise ValueError(
            f"the component of check {check_of(0)!r} returned {type(result).__name__}; "
            "expected an object with code_extrinsic, app or extrinsic"
        )
    if name != "code_extrinsic" and own.size:
        energy, prior = inputs()
        values = values - (energy.marginals(prior) - (0.0 if name == "app" else prior))
    elif name == "app":
        values = values - llr
    elif name == "extrinsic":
        _check_includes_channel(values, channel, check_of(0))
        values = values - channel
    out = np.empty((blocks, n + 2), np.float32)
    _copy_clipped(np.require(values, np.float64, ["C", "W"]), out)
    for column, name in ((n, "p_miss"), (n + 1, "queries")):
        values = field(name, (blocks,))
        out[:, column] = 0 if values is None else values.astype(np.float64).clip(0, 1e15)
    return out


@kernel
def _copy_clipped(values: Reals, out: Rows) -> None:
    for block in range(len(values)):
        for i in range(values.shape[1]):
            out[block, i] = min(max(values[block, i], -_LARGEST), _LARGEST)


def _check_includes_channel(extrinsic: Reals, channel: Rows, check: Hashable) -> None:
    """Warn of an `extrinsic` that is the code's part alone, where a large batch shows that.

    The code's part is about independent of a bit's own channel LLR, given the bit. So among
    bits of one sign, the slope of `extrinsic` on the size of that LLR is near 1 or near 0.
    """
    size, output = abs(channel).ravel(), (extrinsic * np.sign(channel)).ravel()
    usual = (size < np.quantile(size, 0.95)) & (size > np.median(size)) & np.isfinite(output)
    if usual.sum() < _ENOUGH_BITS or not size[usual].std():
        return
    size, output = size[usual] - size[usual].mean(), output[usual]
    slope = size @ output / (size @ size)
    error = (output - slope * size).std() / np.sqrt(size @ size)
    if slope + _SIGMAS * error < _LEAST_SLOPE:
        warn(
            f"the `extrinsic` of the component of check {check!r} seems to leave out the channel; "
            "it must be app - prior. Return what the code alone adds as `code_extrinsic`",
            stacklevel=2,
        )


def _checked(
    values: Any, name: str, shape: tuple[int, ...], check_of: Callable[[int], Hashable]
) -> Reals:
    try:
        array = np.asarray(values)
    except ValueError:  # Rows of unequal lengths
        array = np.asarray(values, object)
    if name in ("p_miss", "queries") and array.ndim == 0:
        array = np.broadcast_to(array, shape)
    if array.shape != shape:
        raise ValueError(
            f"the component of check {check_of(0)!r} returned {name} of shape "
            f"{array.shape}; expected {shape}, one row a block"
        )
    if array.dtype.kind == "f" and not np.isnan(array.min()):
        return array
    culprit = np.argwhere(array != array)[:1, 0].sum()
    return as_reals(array, f"{name} from the component of check {check_of(culprit)!r}")
