"""Error-rate curves."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from tcsogrand._bounds import HIGHEST_DB, bound_for_size
from tcsogrand._plots.pictures import literal, save_figure
from tcsogrand._runs.rare.point import FLOORS, RarePoint
from tcsogrand._runs.rare.result import RareResult
from tcsogrand._runs.rare.result_file import load_result
from tcsogrand._runs.results.point import AXES, Point
from tcsogrand._runs.results.result import Result
from tcsogrand._runs.results.table import decoder_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osD^Ph*"
_LONGEST_LABEL = 60
_KEYS: dict[str, dict[str, Any]] = {
    "bit error rate": {"marker": ".", "ls": "--", "linewidth": 1},
    "ML lower bound": {"marker": "x", "ls": ":", "linewidth": 1},
    "no errors: upper bound": {"marker": "v", "ls": "none", "fillstyle": "none", "ms": 8},
    "union term": {"ls": (0, (4, 1, 1, 1, 1, 1)), "linewidth": 1},
    "estimate in doubt": {"marker": "x", "ls": "none", "ms": 10},
    "floor in doubt: may be too low": {"marker": "2", "ls": "none", "ms": 14},
}
_ESTIMATED = (0, (6, 2.5))
_BOUND_STYLES: dict[str, tuple[str, Any]] = {
    "converse": ("meta-converse", "-."),
    "normal": ("normal approximation", (0, (1, 3))),
    "rcu": ("random-coding union bound", (0, (8, 3))),
}
# The bounds start this many dB before the points, and end that many times below them.
_BOUND_MARGIN, _BOUND_DEPTH, _BOUND_POINTS = 1.5, 30, 40

Curve = Result | RareResult
Source = Curve | str | os.PathLike[str]


def plot(
    results: Source | Iterable[Source],
    out: str | os.PathLike[str] | None = None,
    *,
    labels: Sequence[str] | None = None,
    title: str | None = None,
    ber: bool = False,
    ml_bound: bool = False,
    ax: Axes | None = None,
    axis: str | None = None,
    bounds: bool = False,
) -> Axes:
    """Draw frame error rates with their 95% intervals. A point with no errors is an upper bound.

    Estimates are dashed, with a band and hollow markers, and crossed where they fail a check of
    their own. Streams get their bit error rates. Labels and titles are drawn as written.

    Args:
        results: results or result files, one curve each.
        out: a .png, .svg or .pdf file to save.
        labels: one for each curve; by default, what sets the curves apart.
        title: by default, what the curves have in common.
        ber: add the bit error rates.
        ml_bound: add the lower bound from the errors that maximum likelihood makes too.
        ax: matplotlib axes to draw on; by default those of a new figure, ``ax.figure``.
        axis: "ebn0", "esn0" or "pre-fec-ber"; by default, as the points were given.
        bounds: add each estimate's union term, and for results of one size with BPSK in white
            noise the other curves of `bound`.

    >>> import tcsogrand
    >>> plot(tcsogrand.simulate("spc(8)", ebn0="0:2:4", errors=10)).get_title()
    'spc(8), awgn'
    """
    from matplotlib.figure import Figure

    sources = [results] if isinstance(results, Curve | str | os.PathLike) else list(results)
    curves = [each if isinstance(each, Curve) else load_result(each) for each in sources]
    kinds = {point.ebn0_db is None for curve in curves for point in curve}
    if len(kinds) != 1:
        raise ValueError("a plot needs points, either all with an Eb/N0 or all without one")
    labels = [labels] if isinstance(labels, str) else labels
    if labels is not None and len(labels) != len(curves):
        raise ValueError(f"got {len(labels)} labels for {len(curves)} curves; give one for each")
    common, distinct = _captions(curves, sources)
    axis = _as_axis(axis, curves)
    streams = list(map(_is_stream, curves))
    if len(curves) == 1:
        how = "estimated " if isinstance(curves[0], RareResult) else ""
        distinct = [f"{how}{'bit' if streams[0] else 'frame'} error rate, 95% interval"]
    elif any(streams) and not all(streams):
        distinct = [
            f"{name} (BER)" if x else name for name, x in zip(distinct, streams, strict=True)
        ]
    ber, ml_bound = (shown and not all(streams) for shown in (ber, ml_bound))

    if ax is None:
        ax = Figure(figsize=(7, 5), layout="constrained").subplots()
    handles = [
        _draw_counts(ax, curve, axis, literal(label), marker, ber, ml_bound)
        if isinstance(curve, Result)
        else _draw_estimates(ax, curve, axis, literal(label), marker, ber, bounds)
        for curve, label, marker in zip(curves, labels or distinct, cycle(_MARKERS))
    ]
    handles += _draw_bounds(ax, axis, curves) if bounds else []
    _label_axis(ax, axis, curves)
    kind = "bit " if all(streams) else "" if ber or any(streams) else "frame "
    ax.set(yscale="log", ylabel=f"{kind}error rate" + " after decoding" * (axis == "pre-fec-ber"))
    ax.set_title(literal(common if title is None else title), wrap=True)
    ax.grid(which="major", alpha=0.5)
    ax.grid(which="minor", alpha=0.15)
    counted = [point for curve in curves if isinstance(curve, Result) for point in curve]
    estimated = [point for curve in curves if isinstance(curve, RareResult) for point in curve]
    shown = {
        "bit error rate": ber,
        "ML lower bound": ml_bound and bool(counted),
        "no errors: upper bound": any(not point.frame_errors for point in counted),
        "union term": bounds and any(point.union > 0 for point in estimated),
        "estimate in doubt": any(map(_is_in_doubt, estimated)),
        "floor in doubt: may be too low": any(set(x.doubts) & set(FLOORS) for x in estimated),
    }
    _draw_legend(ax, handles, [label for label in shown if shown[label]])
    if out is not None:
        inputs = [each for each in sources if not isinstance(each, Curve)]
        if any(os.path.exists(out) and os.path.samefile(out, each) for each in inputs):
            raise ValueError(f"{os.fspath(out)} is one of the result files; name another picture")
        save_figure(ax.figure.figure, out)
    return ax


def _as_axis(axis: str | None, curves: list[Curve]) -> str:
    if axis is None:
        given = {point.axis for curve in curves for point in curve}
        axis = given.pop() if len(given) == 1 else "ebn0"
    if axis not in AXES:
        raise ValueError(f"axis must be one of {', '.join(AXES)}; got {axis!r}")
    if any(np.isnan(_levels(curve, axis)).any() for curve in curves):
        raise ValueError(f"some points have no {axis}, as in files of version 1; use another axis")
    return axis


def _levels(curve: Curve, axis: str) -> Any:
    name = {"ebn0": "level", "esn0": "esn0_db", "pre-fec-ber": "pre_fec_ber"}[axis]
    return np.array([getattr(point, name) for point in curve], float)


def _label_axis(ax: Axes, axis: str, curves: list[Curve]) -> None:
    levels = np.concatenate([_levels(curve, axis) for curve in curves])
    if axis == "pre-fec-ber":
        wide = levels.max() > 5 * levels.min() > 0
        ax.set(xscale="log" if wide else "linear", xlabel="bit error rate before decoding")
    elif not any(point.noise for curve in curves for point in curve):
        ax.set(xlabel=f"$E_{axis[1]}/N_0$ (dB)")
    elif all(curve.settings.channel == "bec" for curve in curves):
        ax.set(xlabel="erasure probability")
    else:
        ax.set(xscale="log", xlabel="channel bit-flip probability")


def _draw_counts(
    ax: Axes, curve: Result, axis: str, label: str, marker: str, ber: bool, ml_bound: bool
) -> Any:
    stream = _is_stream(curve)
    levels, fer = _levels(curve, axis), curve.ber if stream else curve.fer
    low, high = np.reshape([point.ber_interval or point.interval for point in curve], (-1, 2)).T
    seen = fer > 0
    spread = [(fer - low)[seen], (high - fer)[seen]]
    bars = ax.errorbar(levels[seen], fer[seen], spread, marker=marker, ms=5, capsize=3, label=label)
    colour = bars.lines[0].get_color()
    ax.plot(levels[~seen], high[~seen], color=colour, **_KEYS["no errors: upper bound"])
    bound = np.array([point.ml_bound for point in curve])
    for shown, rates, key in (
        (ber, curve.ber, "bit error rate"),
        (ml_bound, bound, "ML lower bound"),
    ):
        if shown and not stream:
            ax.plot(levels[rates > 0], rates[rates > 0], color=colour, **_KEYS[key])
    return bars


def _draw_estimates(
    ax: Axes, curve: RareResult, axis: str, label: str, marker: str, ber: bool, union: bool
) -> Any:
    levels, rates = _levels(curve, axis), curve.ber if curve.is_stream else curve.fer
    ends = [point.ber_interval if curve.is_stream else point.interval for point in curve]
    seen, (low, high) = rates > 0, np.reshape(ends, (-1, 2)).T
    (line,) = ax.plot(
        levels[seen], rates[seen], ls=_ESTIMATED, marker=marker, ms=6, mfc="white", label=label
    )
    colour = line.get_color()
    limits = ax.dataLim.frozen()  # Two replicas can give a band of dozens of decades.
    ax.fill_between(levels[seen], low[seen], high[seen], color=colour, alpha=0.2, linewidth=0)
    ax.dataLim.set(limits)
    extras: list[tuple[str, Any, Any]] = [
        ("bit error rate", curve.ber, ber and not curve.is_stream),
        ("union term", curve.union, union and not curve.is_stream),
        ("estimate in doubt", rates, [_is_in_doubt(point) for point in curve]),
        (
            "floor in doubt: may be too low",
            rates,
            [bool(set(x.doubts) & set(FLOORS)) for x in curve],
        ),
    ]
    for key, values, shown in extras:
        if (drawn := (values > rates / _BOUND_DEPTH**2) & (values <= 1) & shown).any():
            shade = "0.2" if key == "union term" else colour  # It often lies on its curve.
            ax.plot(levels[drawn], values[drawn], color=shade, **_KEYS[key])
    return line


def _is_in_doubt(point: RarePoint) -> bool:
    return bool(point.fer and set(point.doubts) - set(FLOORS))


def _is_stream(curve: Curve) -> bool:
    if isinstance(curve, RareResult):
        return curve.is_stream
    return any(point.bursts is not None for point in curve)


def _draw_bounds(ax: Axes, axis: str, curves: list[Curve]) -> list[Any]:
    points: list[Any] = [point for curve in curves for point in curve]
    runs = {(run.channel, run.modulation) for run in (curve.settings for curve in curves)}
    sizes = {(_sent_bits(curve, point), point.k) for curve in curves for point in curve}
    refusal = ""
    if runs != {("awgn", "bpsk")} or any(map(_is_stream, curves)):
        refusal = "the bounds are for frames with BPSK on awgn; leave them out"
    elif len(sizes) > 1 or axis == "pre-fec-ber":
        refusal = "the bounds need codes of one length and size, against ebn0 or esn0"
    if refusal and any(getattr(point, "union", 0) > 0 for point in points):
        # On another channel, estimates alone can be asking for nothing but their union terms.
        if ("awgn", "bpsk") in runs or not all(isinstance(x, RareResult) for x in curves):
            warnings.warn(
                f"only the union terms are drawn, since {refusal.partition(';')[0]}", stacklevel=3
            )
        return []
    if refusal:
        raise ValueError(refusal)
    (n, k), ebn0 = sizes.pop(), [point.level for point in points]
    levels = np.linspace(min(ebn0) - _BOUND_MARGIN, min(max(ebn0), HIGHEST_DB), _BOUND_POINTS)
    shift = 10 * np.log10(k / n) if axis == "esn0" else 0
    lowest = np.nanmin([point.fer or point.interval[1] for point in points]) / _BOUND_DEPTH
    lines = []
    for kind, (label, style) in _BOUND_STYLES.items():
        rates = bound_for_size(kind, n, k, levels)
        lines += ax.plot(levels + shift, rates, ls=style, color="0.3", linewidth=1, label=label)
    ax.set_yscale("log")
    ax.set_ylim(max(lowest, ax.get_ylim()[0]), min(1.5, ax.get_ylim()[1]))
    return lines


def _sent_bits(curve: Curve, point: Point | RarePoint) -> int:
    """A file states the code's length. Its two levels tell how many of those bits were sent."""
    if point.esn0_db is None:
        return curve.settings.n
    return round(point.k * 10 ** ((point.level - point.esn0_db) / 10))


def _draw_legend(ax: Axes, curves: list[Any], keys: list[str]) -> None:
    from matplotlib.lines import Line2D

    lines = [Line2D([], [], color="0.3", label=key, **_KEYS[key]) for key in keys]
    ax.legend(handles=[*curves, *lines], fontsize="small")


def _captions(curves: list[Curve], sources: list[Source]) -> tuple[str, list[str]]:
    """A title from the settings that the curves share, and labels from those that differ."""
    columns = list(zip(*map(_phrases, curves), strict=True))
    differing = [column for column in columns if len(set(column)) > 1]
    title = ", ".join(column[0] for column in columns[:-2] if len(set(column)) == 1 and column[0])
    if len(curves) == 1:
        return title, []
    labels = [", ".join(filter(None, phrases)) for phrases in zip(*differing, strict=True)]
    if len(set(labels) - {""}) < len(curves) or max(map(len, labels)) > _LONGEST_LABEL:
        labels = [
            f"curve {number}" if isinstance(source, Curve) else os.path.splitext(source)[0]
            for number, source in enumerate(sources, start=1)
        ]
        stems = [os.path.basename(label) for label in labels]
        return title, stems if len(set(stems)) == len(stems) else labels
    return title, labels


def _phrases(curve: Curve) -> list[str]:
    run = curve.settings
    channel = run.channel if run.model == run.channel else f"{run.channel} decoded as {run.model}"
    interleaver = "" if run.interleaver == "none" else "interleaved"
    modulation = "" if run.modulation == "bpsk" else run.modulation.partition(":")[0]
    how = "estimated" if isinstance(curve, RareResult) else "counted"
    return [run.code, modulation, channel, interleaver, how, decoder_name(run.decoder)]
