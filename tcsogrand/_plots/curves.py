"""Error-rate curves."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from tcsogrand._plots.pictures import save_figure
from tcsogrand._runs.result import Result
from tcsogrand._runs.result_file import load_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osD^Ph*"
_LONGEST_LABEL = 60

Source = Result | str | os.PathLike[str]


def plot(
    results: Source | Iterable[Source],
    out: str | os.PathLike[str] | None = None,
    *,
    labels: Sequence[str] | None = None,
    title: str | None = None,
    ber: bool = False,
    ml_bound: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw frame error rates with their 95% intervals. A point with no errors is an upper bound.

    Args:
        results: results or result files, one curve each.
        out: a .png, .svg or .pdf file to save.
        labels: one for each curve; by default, what sets the curves apart.
        title: by default, what the curves have in common.
        ber: add the bit error rates.
        ml_bound: add the lower bound from the errors that maximum likelihood makes too.
        ax: matplotlib axes to draw on; by default those of a new figure, ``ax.figure``.

    >>> import tcsogrand
    >>> plot(tcsogrand.simulate("spc(8)", ebn0="0:2:4", errors=10)).get_title()
    'spc(8), awgn'
    """
    from matplotlib.figure import Figure

    sources = [results] if isinstance(results, Result | str | os.PathLike) else list(results)
    curves = [each if isinstance(each, Result) else load_result(each) for each in sources]
    kinds = {point.ebn0_db is None for curve in curves for point in curve}
    if len(kinds) != 1:
        raise ValueError("a plot needs points, either all with an Eb/N0 or all without one")
    labels = [labels] if isinstance(labels, str) else labels
    if labels is not None and len(labels) != len(curves):
        raise ValueError(f"got {len(labels)} labels for {len(curves)} curves; give one for each")
    common, distinct = _captions(curves, sources)

    if ax is None:
        ax = Figure(figsize=(7, 5), layout="constrained").subplots()
    handles = [
        _draw_curve(ax, curve, _literal(label), marker, ber, ml_bound)
        for curve, label, marker in zip(curves, labels or distinct, cycle(_MARKERS))
    ]
    if kinds == {True}:
        ax.set(xscale="log", xlabel="channel bit-flip probability")
    else:
        ax.set(xlabel="$E_b/N_0$ (dB)")
    ax.set(yscale="log", ylabel="error rate" if ber else "frame error rate")
    ax.set_title(_literal(common if title is None else title), wrap=True)
    ax.grid(which="major", alpha=0.5)
    ax.grid(which="minor", alpha=0.15)
    unmeasured = any(not point.frame_errors for curve in curves for point in curve)
    _draw_legend(ax, handles, unmeasured, ber, ml_bound)
    if out is not None:
        inputs = [each for each in sources if not isinstance(each, Result)]
        if any(os.path.exists(out) and os.path.samefile(out, each) for each in inputs):
            raise ValueError(f"{os.fspath(out)} is one of the result files; name another picture")
        save_figure(ax.figure.figure, out)
    return ax


def _draw_curve(ax: Axes, curve: Result, label: str, marker: str, ber: bool, ml_bound: bool) -> Any:
    levels, fer = curve.levels, curve.fer
    low, high = np.reshape([point.interval for point in curve], (-1, 2)).T
    seen = fer > 0
    spread = [(fer - low)[seen], (high - fer)[seen]]
    bars = ax.errorbar(levels[seen], fer[seen], spread, marker=marker, ms=5, capsize=3, label=label)
    colour = bars.lines[0].get_color()
    ax.plot(levels[~seen], high[~seen], "v", color=colour, markerfacecolor="none", ms=8)
    bound = np.array([point.ml_bound for point in curve])
    for shown, rates, style in (ber, curve.ber, ".--"), (ml_bound, bound, "x:"):
        if shown:
            ax.plot(levels[rates > 0], rates[rates > 0], style, color=colour, linewidth=1)
    return bars


def _draw_legend(ax: Axes, curves: list[Any], unmeasured: bool, ber: bool, ml_bound: bool) -> None:
    from matplotlib.lines import Line2D

    keys = [
        Line2D([], [], color="0.3", label=label, marker=marker, ls=line, fillstyle="none")
        for shown, label, marker, line in [
            (ber, "bit error rate", ".", "--"),
            (ml_bound, "ML lower bound", "x", ":"),
            (unmeasured, "no errors: upper bound", "v", "none"),
        ]
        if shown
    ]
    ax.legend(handles=[*curves, *keys], fontsize="small")


def _captions(curves: list[Result], sources: list[Source]) -> tuple[str, list[str]]:
    """A title from the settings that the curves share, and labels from those that differ."""
    columns = list(zip(*map(_phrases, curves), strict=True))
    differing = [column for column in columns if len(set(column)) > 1]
    title = ", ".join(column[0] for column in columns[:-1] if len(set(column)) == 1 and column[0])
    if len(curves) == 1:
        return title, ["frame error rate, 95% interval"]
    labels = [", ".join(filter(None, phrases)) for phrases in zip(*differing, strict=True)]
    if len(set(labels) - {""}) < len(curves) or max(map(len, labels)) > _LONGEST_LABEL:
        labels = [
            f"curve {number}" if isinstance(source, Result) else os.path.splitext(source)[0]
            for number, source in enumerate(sources, start=1)
        ]
        stems = [os.path.basename(label) for label in labels]
        return title, stems if len(set(stems)) == len(stems) else labels
    return title, labels


def _phrases(curve: Result) -> list[str]:
    run = curve.settings
    channel = run.channel if run.model == run.channel else f"{run.channel} decoded as {run.model}"
    interleaver = "" if run.interleaver == "none" else "interleaved"
    decoder = run.decoder.partition("(")[0]
    return [run.code, channel, interleaver, decoder]


def _literal(text: str) -> str:
    """Keep text that is not valid mathtext from stopping the drawing."""
    from matplotlib.cbook import is_math_text
    from matplotlib.mathtext import MathTextParser

    try:
        if is_math_text(text):
            MathTextParser("path").parse(text)
    except ValueError:
        return text.replace("$", r"\$")
    return text
