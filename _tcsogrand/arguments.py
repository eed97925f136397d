"""Checks on the numbers that callers pass, made before any of them reaches a kernel."""

import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]


def as_reals(values: ArrayLike, name: str, *, finite: bool = False, single: bool = False) -> Reals:
    """Return `values` as floats without NaN. `single` lets float32 through unconverted."""
    if hasattr(values, "samples") and hasattr(values, "sigma"):
        raise ValueError(
            f"{name} is what a channel received; pass channel.energy(received) to a decoder, "
            "and received.samples where samples are wanted"
        )
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError(array.dtype)
        if not (single and array.dtype == np.float32):
            with np.errstate(over="ignore"):
                array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of real numbers ({error})") from None
    if array.size and np.isnan(array.min()):
        raise ValueError(f"{name} holds NaN{_where(np.isnan(array))}")
    if finite and not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but is infinite{_where(np.isinf(array))}")
    return array


def as_blocks(values: ArrayLike, name: str, length: int | None = None, **options: bool) -> Reals:
    """Like `as_reals`, for an array with one value a bit on its last axis."""
    array = as_reals(values, name, **options)
    if array.ndim == 0 or array.shape[-1] == 0:
        raise ValueError(f"{name} needs one value a bit on its last axis; got shape {array.shape}")
    if length is not None and array.shape[-1] != length:
        raise ValueError(f"{name} has length {array.shape[-1]} on its last axis; expected {length}")
    return array


def as_number(value: Any, name: str) -> float:
    """Return `value` as one finite float."""
    number = as_reals(value, name, finite=True)
    if number.ndim:
        raise ValueError(f"{name} must be one number; got shape {number.shape}")
    return float(number)


def as_probability(value: Any, name: str, *, strictly: bool = False) -> float:
    """Return one number from 0 to 1, or `strictly` between them."""
    number = as_number(value, name)
    if not (0 < number < 1 if strictly else 0 <= number <= 1):
        expected = "lie strictly between 0 and 1" if strictly else "be a probability from 0 to 1"
        raise ValueError(f"{name} must {expected}; got {value}")
    return number


def as_tolerance(value: float | None, name: str) -> float | None:
    """Return the threshold of a stopping rule, or None for a rule that is off."""
    return None if value is None else as_probability(value, name, strictly=True)


def as_count(value: Any, name: str, least: int = 1, most: int | None = None) -> int:
    """Return `value` as an integer within bounds. 1e4 counts as an integer."""
    whole = isinstance(value, float) and value.is_integer()
    count = as_integer(int(value) if whole else value, name, least)
    if most is not None and count > most:
        raise ValueError(f"{name} is {count}, above the limit of {most:,}")
    return count


def common_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """Broadcast batch shapes, given by the name of their argument."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        named = " and ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"the batch shapes of {named} do not match") from None


def _where(mask: NDArray[np.bool_]) -> str:
    return f" at index {np.argwhere(mask)[0].tolist()}" if mask.ndim else ""


def as_integer(value: object, name: str, low: int, high: int | None = None) -> int:
    """`value` as an int from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be an integer, not {value!r:.60}")
    number = int(value)
    if number < low or (high is not None and number > high):
        expected = f"at least {low:,}" if high is None else f"from {low:,} to {high:,}"
        raise ValueError(f"{name} must be {expected}, not {short_number(number)}")
    return number


def short_number(number: int) -> str:
    if (number := int(number)).bit_length() <= 64:
        return f"{number:,}"
    return f"about {'-' if number < 0 else ''}2^{number.bit_length() - 1}"


def as_weights(scale: Any) -> list[float] | None:
    """Check a `scale` that is a number, or a list of them."""
    if scale is None:
        return None
    weights = np.atleast_1d(as_reals(scale, "scale", finite=True))
    if weights.ndim != 1 or not weights.size or not ((weights >= 0) & (weights <= 100)).all():
        raise ValueError(
            f"scale must be None, a number from 0 to 100, or a list with one a step; got {scale}"
        )
    return list(weights.tolist())
