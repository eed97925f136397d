"""Pictures of Tanner graphs."""

from typing import TYPE_CHECKING

import numpy as np

from _tcsogrand.files.text import readable
from codes._algebra.matrix import consecutive_runs, owners
from codes._graphs.wiring import Wiring

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_DRAWN_BITS = 64
_MAX_LABELS = 32
_MAX_LEGEND = 8


def draw(
    wiring: Wiring, punctured: np.ndarray, shortened: np.ndarray, title: str, ax: "Axes | None"
) -> "Axes":
    """Nodes and edges for a short code, and a dot for each edge for a long one."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(9, 4.5), layout="constrained")[1]
    if wiring.n <= _MAX_DRAWN_BITS:
        _draw_nodes(ax, wiring, punctured, shortened)
    else:
        _draw_incidence(ax, wiring, punctured, shortened)
    ax.set_title(readable(title), parse_math=False)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _style(wiring: Wiring, kind: int) -> dict[str, str]:
    label = wiring.components[kind].name if kind < _MAX_LEGEND else "_hidden"
    return {"color": f"C{kind}" if kind < _MAX_LEGEND else "0.4", "label": label}


def _draw_nodes(ax: "Axes", wiring: Wiring, punctured: np.ndarray, shortened: np.ndarray) -> None:
    from matplotlib.collections import LineCollection

    count, checks = len(wiring.kinds), owners(wiring.starts)
    bit_x = (np.arange(wiring.n) + 0.5) / wiring.n
    check_x = (np.arange(count) + 0.5) / max(count, 1)
    area = min(120, (380 / max(wiring.n, count)) ** 2)
    for kind in range(len(wiring.components)):
        style = _style(wiring, kind)
        edges = wiring.kinds[checks] == kind
        ends = zip(bit_x[wiring.bits[edges]], check_x[checks[edges]], strict=True)
        lines = [[(bit, 0), (check, 1)] for bit, check in ends]
        ax.add_collection(LineCollection(lines, color=style["color"], lw=0.8, alpha=0.6, zorder=1))
        x = check_x[wiring.kinds == kind]
        ax.plot(x, np.ones(len(x)), "s", markersize=min(11, 380 / count), **style)  # type: ignore[arg-type]
    sent = np.delete(np.arange(wiring.n), np.append(punctured, shortened))
    for label, bits, marker, fill in (
        ("bit", sent, "o", "black"),
        ("punctured bit", punctured, "o", "white"),
        ("shortened bit", shortened, "X", "0.6"),
    ):
        if bits.size:
            y = np.zeros(len(bits))
            ax.scatter(bit_x[bits], y, area, fill, marker=marker, edgecolors="black", label=label)
    for bit in range(0, wiring.n, -(-wiring.n // _MAX_LABELS)):
        ax.text(bit_x[bit], -0.06, str(bit), ha="center", va="top", fontsize=8)
    for check in range(0, count, count // _MAX_LABELS + 1):
        name = wiring.name(check)
        label = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        angle = 90 if count > 8 else 0
        ax.text(check_x[check], 1.06, label[:12], ha="center", va="bottom", fontsize=8,
                rotation=angle, parse_math=False)  # fmt: skip
    for name, height in ("bits", 0), ("checks", 1):
        ax.text(-0.01, height, name, ha="right", va="center", fontweight="bold")
    ax.set(xlim=(0, 1), ylim=(-0.15, 1.35 if count > 8 else 1.15))
    ax.set_axis_off()


def _draw_incidence(
    ax: "Axes", wiring: Wiring, punctured: np.ndarray, shortened: np.ndarray
) -> None:
    count, checks = len(wiring.kinds), owners(wiring.starts)
    size = float(np.clip(600 / wiring.n, 0.6, 3))
    for kind in range(len(wiring.components)):
        edges, style = wiring.kinds[checks] == kind, _style(wiring, kind)
        ax.plot(wiring.bits[edges], checks[edges], "s", color=style["color"], markersize=size,
                markeredgewidth=0, rasterized=True)  # fmt: skip
        ax.plot([], [], "s", color=style["color"], label=style["label"])
    for label, bits, shade in ("punctured", punctured, "0.88"), ("shortened", shortened, "wheat"):
        if bits.size:
            spans = [(run[0] - 0.5, len(run)) for run in consecutive_runs(bits)]
            ax.broken_barh(spans, (-0.5, count), facecolor=shade, label=label)
    ax.set(
        xlabel="bit", ylabel="check", xlim=(-0.5, wiring.n - 0.5), ylim=(max(count, 1) - 0.5, -0.5)
    )
