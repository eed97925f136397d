"""The reliability diagram."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from _tcsogrand.arguments import Integers, Reals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DIAGONAL = "perfect-calibration"
_STYLE: dict[str, Any] = {
    "marker": "o",
    "markersize": 4,
    "linestyle": "none",
    "capsize": 2,
    "elinewidth": 1,
}


def draw_reliability(
    bins: Reals, sizes: Integers | None, axes: Axes | None, style: dict[str, Any]
) -> Axes:
    """Draw `bins`, whose rows are the estimate, the observation and its interval, with `sizes`."""
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(figsize=(5, 5), layout="constrained").add_subplot()
    x, y, low, high = bins
    smallest = np.concatenate([x, y]).min(initial=0.1) / 5
    if any(line.get_gid() == _DIAGONAL for line in axes.lines):
        smallest = min(smallest, axes.get_xlim()[0])
    else:
        ends = [1e-300, 1]
        axes.plot(ends, ends, "--", color="0.45", linewidth=0.9, gid=_DIAGONAL)
        axes.set(xlabel="estimated probability", ylabel="observed frequency")
        axes.grid(color="0.9")
    limits = smallest, 1.5
    axes.set(xlim=limits, ylim=limits, xscale="log", yscale="log", box_aspect=1)
    bars = np.maximum([y - low, high - y], 0)
    axes.errorbar(x, y, bars, **_STYLE | normalize_kwargs(style, Line2D))
    if sizes is not None:
        for place, size in zip(zip(x, y, strict=True), sizes, strict=True):
            axes.annotate(f"{size}", place, (5, -9), textcoords="offset points", fontsize=7.5)
    return axes
