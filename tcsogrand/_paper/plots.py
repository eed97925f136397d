"""One figure for each experiment: its curves, or its reliability diagrams."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredText
from matplotlib.ticker import LogLocator, NullFormatter

from tcsogrand._calibration.bins import Calibration
from tcsogrand._paper.comparison import Comparison
from tcsogrand._paper.design import Diagrams, Experiment
from tcsogrand._paper.metrics import METRICS, Cell, Outcome

_PANEL_INCHES = 3.9
_LABELS = {
    "p_miss": r"mean $\hat P_\mathrm{miss}$",
    "c_sw": r"work $C_\mathrm{sw}$ of this implementation",
}
_PUBLISHED: dict[str, Any] = {"markersize": 9, "mew": 0.8, "fillstyle": "none", "ls": "none"}
_NO_EVENT: dict[str, Any] = {"marker": "x", "markersize": 9, "ls": "none"}
_DEEPEST = 1e-9
_FEWEST = 5


def draw(outcome: Outcome, comparisons: list[Comparison]) -> Figure:
    """The figure of a finished experiment, with the published points that it can be held to."""
    experiment = outcome.experiment
    count = len(outcome.cells if experiment.diagrams else experiment.panels)
    columns = min(count, 3)
    rows = count // columns
    size = _PANEL_INCHES * columns, (_PANEL_INCHES - 0.3 * bool(experiment.panels)) * rows + 1.1
    figure = Figure(figsize=size)
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.06)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    if experiment.diagrams:
        keys = _draw_diagrams(panels, outcome)
    else:
        compared = [each for each in comparisons if each.agrees is not None]
        keys = _draw_curves(panels, outcome, compared)
    lines = math.ceil(len(keys) / (columns + 2))
    layout = {"ncols": math.ceil(len(keys) / lines), "frameon": False}
    figure.legend(handles=keys, loc="outside lower center", fontsize=9.5, **layout)
    sample = f"{outcome.frames:,} frames a point on {experiment.draws} codes, 95% intervals"
    setting = textwrap.fill(experiment.setting, 46 * columns)
    figure.suptitle(f"{experiment.title} ({experiment.source})\n{setting}\n{sample}", fontsize=10.5)
    return figure


def _draw_curves(panels: list[Axes], outcome: Outcome, compared: list[Comparison]) -> list[Line2D]:
    experiment = outcome.experiment
    styles = {method.name: method.style for method in experiment.methods}
    keys = {m.name: Line2D([], [], label=m.name, ms=4, **m.style) for m in experiment.methods}
    for axes, metric in zip(panels, experiment.panels, strict=True):
        for method in experiment.methods:
            cells = [cell for cell in outcome.curve(method) if metric in cell.estimates]
            if cells and _draw_curve(axes, cells, metric, 0.5 / outcome.frames):
                label = "no errors, drawn at 1/(2N)"
                keys[label] = Line2D([], [], color="0.2", label=label, **_NO_EVENT)
        for figure in compared:
            if figure.metric == metric and float(figure.published) > 0:
                look = {key: styles[figure.method][key] for key in ("color", "marker")}
                axes.plot(figure.x, float(figure.published), **look, **_PUBLISHED)
        _label(axes, experiment, metric)
    return [
        *keys.values(),
        Line2D([], [], color="0.2", marker="o", label="open markers: published", **_PUBLISHED),
    ]


def _draw_curve(axes: Axes, cells: list[Cell], metric: str, floor: float) -> bool:
    """As in the paper, a zero is drawn at `floor`. Returns whether there was one."""
    style = {"markersize": 4, "linewidth": 1.2, **cells[0].method.style}
    x = np.array([cell.x for cell in cells])
    values = np.array([cell.estimates[metric].value for cell in cells])
    low, high = np.transpose([cell.estimates[metric].interval() for cell in cells])
    zero = values == 0
    y = np.where(zero, floor, values)
    bars = np.maximum([values - low, high - y], 0)
    axes.errorbar(x, y, bars, capsize=2, elinewidth=0.8, **style)
    axes.plot(x[zero], y[zero], color=style["color"], **_NO_EVENT)
    return bool(zero.any())


def _label(axes: Axes, experiment: Experiment, metric: str) -> None:
    axis, places = experiment.axis, list(experiment.points)
    axes.set(xlabel=axis.label, ylabel=_LABELS.get(metric, METRICS[metric].label))
    if axis.log:
        axes.set_xscale("log")
        axes.set_xticks([], minor=True)
    names = [f"$10^{{{np.log10(x):.0f}}}$" if 0 < places[0] < 1e-3 else f"{x:g}" for x in places]
    axes.set_xticks(places, names)
    least, most = axes.dataLim.intervaly
    if most > 20 * least:
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif metric == "found_rate":
        axes.ticklabel_format(axis="y", useOffset=False)
    else:
        axes.set_ylim(0, 1.08 * most)
    axes.grid(color="0.9")


def _draw_diagrams(panels: list[Axes], outcome: Outcome) -> list[Line2D]:
    kind = outcome.experiment.diagrams
    plain, bits = kind is Diagrams.LISTS, kind is Diagrams.BITS
    event = "bit errors" if bits else "misses"
    counted: dict[str, Any] = {"color": "#0050A0", "marker": "o", "label": f"counted {event}"}
    if not plain:
        counted |= {"color": "#D02020", "markersize": 7, "fillstyle": "none"}
    else:
        counted["label"] += ", with the frames in each bin"
    exact: dict[str, Any] = {
        "color": "#0050A0",
        "marker": "o",
        "label": f"exact posterior (bins of {_FEWEST} or more)",
    }
    for axes, cell in zip(panels, outcome.cells, strict=True):
        diagrams = cell.calibrations
        diagrams["counted"].plot(axes, counts=plain, **counted)
        if not plain:
            diagrams["exact"].plot(axes, counts=False, min_count=_FEWEST, ms=3, zorder=3, **exact)
        _caption(axes, cell, diagrams["counted"], bits)
    smallest = min(axes.get_xlim()[0] for axes in panels) if plain else _DEEPEST
    for axes in panels:
        axes.set(xlim=(smallest, 1.5), ylim=(smallest, 1.5))
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(LogLocator(numticks=12 if plain else 7))
    styles = [counted] if plain else [counted, exact]
    diagonal = Line2D([], [], color="0.45", linestyle="--", label="perfect calibration")
    return [*(Line2D([], [], linestyle="none", **style) for style in styles), diagonal]


def _caption(axes: Axes, cell: Cell, counted: Calibration, bits: bool) -> None:
    tolerance = rf", $\eta = 10^{{{np.log10(cell.point.eta):.0f}}}$" * cell.method.stops_on_eta
    axes.set_title(f"{cell.method.name}, {cell.x:g} dB{tolerance}", fontsize=9.5)
    if bits:
        axes.set(xlabel=r"estimated $1/(1+e^{|L|})$", ylabel="probability of a wrong bit")
    else:
        axes.set(xlabel=r"estimated $\hat P_\mathrm{miss}$", ylabel="probability of a miss")
    totals = {"mean estimate": counted.mean_estimated, "counted": counted.mean_observed}
    lines = [
        f"{name} {value:.2e}" if value else f"{name} 0"
        for name, value in (totals | {"ECE": counted.ece}).items()
    ]
    axes.add_artist(AnchoredText("\n".join(lines), "upper left", frameon=False, prop={"size": 8.5}))
