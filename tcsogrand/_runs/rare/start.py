"""Where splitting starts: the level at which failures are just common enough to count."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tcsogrand._runs.rare.splitting import Particles, Test, count_failures, take

#: That many fresh particles, in batches.
Draw = Callable[[int], Iterator[Particles]]

STEP_SHARE = 1 / 4  # of the failures at the start are left after the first step.
_DOUBLINGS, _HALVINGS = 10, 8
_FIRST_LOOK = 16  # particles
# Frames that fail are slow. Where most do, this many first rise until so many times the share fail.
_SCOUTS, _SCOUTED_SHARE = 48, 5


class Start(NamedTuple):
    """The `level` at which about `share` of all noise fails, and the length of a first step."""

    level: float
    share: float
    step: float
    failing: Particles  # of the trial


class NeverCommonError(ValueError):
    """No level was found at which failures can be counted."""


def find_start(
    test: Test, draw: Draw, levels: tuple[float, float], unit: float, share: float, size: int
) -> Start:
    """Try `size` particles for a start. `levels` are the lowest and the highest that are wanted.

    A start above them all is given as the highest. `unit` is a fair first step in level.
    """
    level, highest = levels
    for doubling in range(_DOUBLINGS):
        if (seen := count_failures(test, draw(_FIRST_LOOK), level, 0).probability) > share:
            if seen > 2 * _SCOUTED_SHARE * share:
                scouts = count_failures(test, draw(_SCOUTS), level, _SCOUTS).particles
                level = _rise(test, scouts, level, highest, unit, _SCOUTED_SHARE * share * _SCOUTS)[
                    0
                ]
            stage = count_failures(test, draw(size), level, size)
            if stage.probability > share / 2:
                break
        level -= unit * 2**doubling
    else:
        raise NeverCommonError
    level, failing = _rise(test, stage.particles, level, highest, unit, share * size)
    count = len(failing["noise"])
    later = _rise(test, failing, level, highest, unit / 4, STEP_SHARE * count)[0]
    return Start(level, count / size, max(later - level, unit / 2**_HALVINGS), failing)


def log_waterfall(start: Start, level: float, seen: tuple[float, float] | None = None) -> float:
    """A guess at the logarithm of the rate: a straight line in its probit, from the start.

    The line passes through a level and a rate that were `seen`, or else through the first step.
    """
    from scipy.special import log_ndtr, ndtri

    at, rate = seen or (start.level + start.step, STEP_SHARE * start.share)
    first, later = ndtri(np.minimum([start.share, rate], 0.5))
    return float(log_ndtr(first + (later - first) * (level - start.level) / (at - start.level)))


def _rise(
    test: Test, failing: Particles, low: float, highest: float, step: float, wanted: float
) -> tuple[float, Particles]:
    """The level, up to `highest`, at which about `wanted` of these particles still fail."""
    halvings = 0
    while halvings < _HALVINGS and low < highest and len(failing["noise"]) > 1.25 * wanted:
        alive = np.flatnonzero(test(failing, level := min(low + step, highest))[:, 0])
        step, too_far = level - low, len(alive) < 0.8 * wanted
        if not too_far:
            low, failing = level, take(failing, alive)
        halvings += too_far or halvings > 0
        step *= 0.5 if halvings else 2
    return low, failing
