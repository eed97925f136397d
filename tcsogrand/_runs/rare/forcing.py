"""Planting on a channel that flips or erases: bits at and near a pattern are hit by force.

A frame takes the chances of that from one of several rungs. Its weight is its probability on the
channel over the mean of its probabilities on all rungs. A hidden state is forced to be bad in the
same way.

Without memory, a decoder fails when about half of a pattern's bits are hit. With bursts, it fails
when the noise begins and ends at about half of the pattern's *edges*, where its runs begin and end.
So some rungs start bursts at the edges, and hold them until another edge.
"""

from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import Integers, Reals
from tcsogrand._channels.binary import BinaryMarkov, GilbertElliott
from tcsogrand._runs.links.link import Condition
from tcsogrand._runs.rare.driven import hits, probit
from tcsogrand._runs.rare.splitting import Particles
from tcsogrand._runs.rare.trials import Trials


class _Rung(NamedTuple):
    """The chances of force on the flips, or on the hidden state."""

    bits: float = 0  # at each bit of the pattern
    edges: float = 0  # at each edge, for a pattern of one run; others share it among their runs
    hold: float = 0  # that a burst goes on, or that a bit of the pattern flips in the bad state


_LADDER = [_Rung(r) for r in (0.1, 0.2, 0.3, 0.4, 0.45, 0.5, 0.6, 0.85, 0.97)]
_BURSTS = [_Rung(0, edges, hold) for edges in (0.4, 0.9) for hold in (0, 0.6, 0.9)]
# A burst may begin before a bit of the pattern. These chances, by how long before, add up to 1.
_LEADS = 0.25 * 0.75 ** np.arange(16)
_FAR_BELOW = -100.0  # any threshold


def force(
    trials: Trials, condition: Condition, frames: Particles, times: Integers, rng: Any
) -> Reals:
    """Change the noise at these `times`, which are padded with -1. Gives the log weights."""
    channel: Any = condition.channel
    rows = frames["noise"].reshape(len(times), *trials.shape).swapaxes(0, 1)
    frame, time, shares = _places(trials, times)
    rungs = _rungs(channel)
    rung, log_ratios = rng.integers(len(rungs), size=len(times)), np.zeros((len(rungs), len(times)))
    for layer in reversed(range(len(rows))):
        chain, hit_in_bad = channel._hidden if layer else channel, layer < len(rows) - 1
        holding = _holding_noise(chain)
        held = (shares[0] == 1 if hit_in_bad else shares[2]) * (holding is not None)
        always = 1 - np.prod(1 - rungs[:, layer, :2, None] * shares[:2], axis=1)
        chances = np.stack([always, rungs[:, layer, 2:] * held])  # (2, rungs, places)
        forced = rng.random((2, len(frame))) < chances[:, rung[frame], np.arange(len(frame))]
        pushed = np.where(forced[0], _FAR_BELOW, np.where(forced[1], holding or 0, np.inf))
        rows[layer, frame, time] = np.minimum(rows[layer, frame, time], pushed)
        hit, natural = hits(chain, condition.sigma, rows[layer:])
        natural = np.broadcast_to(natural, hit.shape)[frame, time].clip(1e-150)
        total = 1 - (1 - always) * (1 - chances[1] * (probit(natural) > (holding or 0)))
        ratios = np.log1p(total * (hit[frame, time] / natural - 1))
        log_ratios += [np.bincount(frame, each, len(times)) for each in ratios]
    return np.log(len(rungs)) - np.logaddexp.reduce(log_ratios, axis=0)


def _rungs(channel: Any) -> Reals:
    """(rungs, layers of the noise, the fields of a `_Rung`)."""
    if isinstance(channel, GilbertElliott):
        bursts = [
            (_Rung(r, 0, hold), x) for x in _BURSTS for r, hold in ((0, 0), (0, 0.5), (0.1, 0.3))
        ]
        alone = [pair for x in _LADDER[::2] for pair in ((x, _Rung()), (_Rung(), x), (x, x))]
        return np.array(bursts + alone, float)
    return np.array(_LADDER + 2 * _BURSTS * isinstance(channel, BinaryMarkov), float)[:, None]


def _holding_noise(channel: Any) -> float | None:
    """Noise that hits a bit only in the states in which hits are likelier, if there are such."""
    if not isinstance(channel, BinaryMarkov | GilbertElliott):
        return None
    chances = (
        channel.p_one if isinstance(channel, BinaryMarkov) else (channel.p_good, channel.p_bad)
    )
    levels = np.sort(probit(chances).clip(_FAR_BELOW / 2, -_FAR_BELOW / 2))
    if len(levels) < 2 or np.ptp(levels) < 0.01:
        return None
    widest = np.diff(levels).argmax()
    return float(levels[widest : widest + 2].mean())


def _places(trials: Trials, times: Integers) -> tuple[Integers, Integers, Reals]:
    """The frames and times that may be forced, and their shares (3, places) of a rung's chances.

    A chain's last column stands for the time before the frame.
    """
    (frame, slot), shape = np.nonzero(times >= 0), (len(times), trials.shape[1])
    time, inside, near = times[frame, slot], np.zeros(shape, np.bool_), np.zeros(shape, np.float32)
    inside[frame, time] = True
    if trials.shape[1] == trials.sent_count:
        return frame, time, np.outer([1, 0, 0], np.ones(len(frame)))
    for lead, share in enumerate(_LEADS, start=1):
        np.add.at(near, (frame, np.maximum(time - lead, -1)), share)
    edges = inside != np.roll(inside, 1, axis=1)
    edges[:, -1] = inside[:, 0]
    weights, runs = inside.sum(axis=1).clip(1), (edges.sum(axis=1) / 2).clip(1)
    frame, time = np.nonzero(inside | edges | (near > 0))
    is_edge, spread = edges[frame, time], near[frame, time] / weights[frame]
    on_bits = np.where(inside[frame, time], 1, spread.clip(max=0.5))
    on_edges = (is_edge / runs[frame] + spread).clip(max=1)
    return frame, time, np.array([on_bits, on_edges, ~is_edge & (time < trials.sent_count)])
