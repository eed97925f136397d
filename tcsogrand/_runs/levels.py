"""The points that a run is asked for."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

import codes
from _tcsogrand.arguments import as_reals
from tcsogrand._channels.base import Channel, noise_sigma
from tcsogrand._channels.binary import BinarySymmetric
from tcsogrand._channels.notation import as_channel
from tcsogrand._runs.frames import Condition
from tcsogrand._runs.point import DECIMALS, Point

_MAX_POINTS = 10_000


def as_ebn0_values(ebn0: str | float | Iterable[float]) -> list[float]:
    """Distinct Eb/N0 values in dB, from numbers or from text such as "0:0.5:2,2.25"."""
    if isinstance(ebn0, str):
        parts = re.split(r"[,;\s]+", re.sub(r"\s*:\s*", ":", ebn0.strip("[] ,;")))
        ebn0 = [value for part in parts for value in _read_range(part)]
    given = list(ebn0) if isinstance(ebn0, Iterable) and not isinstance(ebn0, np.ndarray) else ebn0
    values = as_reals(given, "ebn0", finite=True).ravel().tolist()
    if not 1 <= len(values) <= _MAX_POINTS:
        raise ValueError(f"ebn0 needs from 1 to {_MAX_POINTS} values; got {len(values)}")
    return list(dict.fromkeys(round(value, DECIMALS) + 0.0 for value in values))


def _read_range(text: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(":")]
    except ValueError:
        numbers = []
    if len(numbers) not in (1, 3) or not all(map(math.isfinite, numbers)):
        raise ValueError(
            f"cannot read the Eb/N0 {text!r}; write start:step:stop, as in 0:0.5:2, "
            "or a list, as in 1,1.5,2"
        )
    if len(numbers) == 1:
        return numbers
    start, step, stop = numbers
    steps = (stop - start) / step + 1e-9 if step else -1
    if not 0 <= steps < _MAX_POINTS:
        raise ValueError(
            f"the Eb/N0 range {text} does not reach its end within {_MAX_POINTS} steps; "
            "the order is start:step:stop"
        )
    if 1e-6 < steps < 1:
        raise ValueError(f"the Eb/N0 range {text} steps past its end; the order is start:step:stop")
    return [start + i * step for i in range(int(steps) + 1)]


def plan_points(
    code: codes.Code,
    channel: Channel | str | Sequence[Channel | str],
    ebn0: str | float | Iterable[float] | None,
    model: Channel | str | None,
) -> list[tuple[Point, Condition]]:
    """An empty point for each noise level, with the noise that it stands for."""
    listed = (
        channel if isinstance(channel, Sequence) and not isinstance(channel, str) else [channel]
    )
    channels = [as_channel(each) for each in listed]
    if not channels:
        raise ValueError("the list of channels is empty; name one, such as 'awgn'")
    assumed = None if model is None else as_channel(model)
    if len(channels) == 1 and channels[0].crossover is None:
        (only,) = channels
        if ebn0 is None:
            raise ValueError(f"the channel {only} needs Eb/N0 values, such as --ebn0 0:0.5:2")
        plan = []
        for value in as_ebn0_values(ebn0):
            point, sigma = Point(code.k, ebn0_db=value), noise_sigma(value, code.rate)
            plan.append((point, Condition(point.name, only, assumed or only, sigma)))
        return plan
    if len(set(map(type, channels))) != 1 or any(each.crossover is None for each in channels):
        raise ValueError("several channels make one curve only if of one kind and without an Eb/N0")
    if ebn0 is not None:
        raise ValueError(
            f"{channels[0]} sets its own noise level, so leave out --ebn0; "
            "for a curve, give --channel once for each point"
        )
    return list({str(each): _fixed_point(code, each, assumed) for each in channels}.values())


def _fixed_point(
    code: codes.Code, channel: Channel, model: Channel | None
) -> tuple[Point, Condition]:
    if channel.crossover == 0:
        raise ValueError(f"{channel} never flips a bit, so there is no error rate to measure")
    if model == BinarySymmetric():
        model = BinarySymmetric(channel.crossover)
    point = Point(code.k, noise=str(channel), crossover=float(f"{channel.crossover:.9g}"))
    return point, Condition(point.name, channel, model or channel, None)
