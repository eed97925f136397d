"""The weights of the checks' messages: those that a user gives, and the defaults."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import codes
from _tcsogrand.arguments import as_weights
from _tcsogrand.simd import Rows
from siso._contract import LaneComponent

Scale = float | Sequence[float] | Mapping[Any, float | Sequence[float] | None] | None
#: For each component code, the weight of each step, or None for its default.
Given = list[list[float] | None]

# Early messages are trusted by half, lest they rush into a wrong codeword; later ones nearly fully.
# The ends and the length gave the fewest frame errors on square products of extended BCH codes. A
# higher start saves iterations and costs undetected errors.
_FIRST_SCALE, _LAST_SCALE = 0.56, 0.94
_RAMP_UPDATES = 10
# A stream has few passes and long cycles. On oFEC and on staircases of lengths 32 and 64, with 3
# and 6 passes, no other ends from 0.5 to 1.2 were clearly better.
_STREAM_SCALES = 0.85, 1.0


def given_scales(scale: Scale, parts: Sequence[codes.LinearCode], decoders: Sequence[Any]) -> Given:
    """Check a user's `scale`, and share it out among the component codes.

    The sum-product rule is exact, and a weight that suits another component starves it. So a number
    or a list reaches that rule only in a graph that has no other.
    """
    if not isinstance(scale, Mapping):
        weights, is_mixed = as_weights(scale), any(each is not None for each in decoders)
        return [None if is_mixed and each is None else weights for each in decoders]
    for key in scale:
        if not (isinstance(key, codes.LinearCode) and key in parts):
            raise ValueError(
                f"scale has the key {key!r}; its keys must be among the component codes, "
                f"which are {', '.join(map(repr, parts))}"
            )
    return [as_weights(scale.get(part)) for part in parts]


def as_argument(given: Given, parts: Sequence[codes.LinearCode], decoders: Sequence[Any]) -> Any:
    """The plainest `scale` that means `given`: None, a list, or a dict."""
    named = {part: list(own) for part, own in zip(parts, given, strict=True) if own}
    plain = next(iter(named.values()), None)
    return plain if given_scales(plain, parts, decoders) == given else named


def default_by_turn(form: LaneComponent | None) -> list[float]:
    """A component's weights in a frame: two for each of a check's own updates."""
    first = (form and form.first_scale) or _FIRST_SCALE
    ramp = np.linspace(first, _LAST_SCALE, _RAMP_UPDATES).repeat(2).tolist()
    return list((form and form.scale) or ramp)


def default_by_pass(form: LaneComponent | None, passes: int) -> list[float]:
    """A component's weights in a stream, whose checks are each decoded `passes` times."""
    own = (form and form.scale) or _STREAM_SCALES
    places = np.linspace(0, len(own) - 1, passes) if passes > 1 else [len(own) - 1]
    return list(np.interp(places, range(len(own)), own).tolist())


def scale_table(rows: Sequence[list[float]]) -> Rows:
    """The `scales` of `Parts`. Each row's last weight fills it up."""
    longest = max(map(len, rows), default=1)
    table = [row + row[-1:] * (longest - len(row)) for row in rows]
    return np.array(table, np.float32).reshape(len(rows), longest)
