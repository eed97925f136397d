"""Frame error rates with default settings, beside the peers' figures in quoted.csv."""

import csv
from pathlib import Path

from matplotlib.figure import Figure
from measure import Rows, print_table

import siso
import tcsogrand

with Path(__file__).with_name("quoted.csv").open(newline="") as file:
    QUOTED = list(csv.DictReader(file))

# Code, channel, Eb/N0 and frames.
POINTS = [
    ("ebch(32,26)^2", "awgn", 2.25, 100_000),
    ("ebch(32,26)^2", "awgn", 2.5, 1_000_000),
    ("ebch(32,26)^2", "gauss-markov:0.5", 0.5, 100_000),
    ("ebch(64,57)^2", "awgn", 2.75, 200_000),
    ("ebch(16,11)^2", "awgn", 2.5, 100_000),
    ("ebch(128,113)^2", "awgn", 3.0, 2000),
    ("ebch(256,247)^2", "awgn", 4.375, 3000),
    ("ebch(128,106)", "awgn", 3.5, 5000),
    ("bch(127,64)", "awgn", 2.5, 5000),
]
# Codes and channels other than those on which the scale and the query budget were chosen.
UNTUNED = [
    ("ebch(32,26)*hamming(15,11)", "awgn", 2.5),
    ("crc(24,0x43)*crc(40,0x107)", "awgn", 2.25),
    ("bch(31,21)*ebch(16,11)", "awgn", 1.75),
    ("reed_muller(1,4)*ebch(32,26)", "awgn", 1.75),
    ("hamming(7,4)^3", "awgn", 2.0),
    ("qc_gldpc(1024,ebch(16,11))", "awgn", 1.5),
    ("ebch(32,26)^2", "rayleigh", 5.0),
    ("ebch(32,26)^2", "bsc:0.04", None),
    ("ebch(16,11)^2", "gauss-markov:-0.8", -3.5),
]
PEERS = {
    "aff3ct": "AFF3CT Chase-Pyndiah (quoted)",
    "sogrand-c": "SOGRAND-C, MIT's decoder (quoted)",
    "sionna": "5G LDPC (1024,676), Sionna (quoted)",
}


def tables() -> None:
    header = ["code", "channel", "Eb/N0", "errors / frames", "FER", "ML bound", "AFF3CT (quoted)"]
    print_table("Error rates", header, _points())
    header = ["code", "channel", "Eb/N0", "default", "default, no polish", "ExactMAP, no polish"]
    print_table("Frame errors in the same 5,000 frames", header, _untuned())
    print_table("ebch(256,239)^2 in four iterations", ["Eb/N0", "errors / frames"], _long_code())


def _long_code() -> Rows:
    job = {"frames": 300, "seed": 1, "max_iterations": 4, "polish": False}
    for point in tcsogrand.simulate("ebch(256,239)^2", "awgn", "3.5:0.05:3.65", **job):
        yield point.name, f"{point.frame_errors} / {point.frames}"


def _points() -> Rows:
    for code, channel, ebn0, frames in POINTS:
        (point,) = tcsogrand.simulate(code, channel, ebn0, frames=frames, seed=1)
        rate = f"{point.fer:.2e}" if point.frame_errors else f"< {point.interval[1]:.1e}"
        bound = f"{point.ml_bound:.1e}" if point.ml_errors else "-"
        peer = _quoted("aff3ct", code).get(ebn0) if channel == "awgn" else None
        counts = f"{point.frame_errors} / {point.frames:,}"
        yield (
            f"`{code}`",
            channel,
            f"{ebn0} dB",
            counts,
            rate,
            bound,
            f"{peer:.1e}" if peer else "-",
        )


def _untuned() -> Rows:
    variants = {}, {"polish": False}, {"polish": False, "component": siso.ExactMAP}
    for code, channel, ebn0 in UNTUNED:
        runs = (
            tcsogrand.simulate(code, channel, ebn0, frames=5000, seed=1, **each)
            for each in variants
        )
        yield (
            f"`{code}`",
            channel,
            "-" if ebn0 is None else f"{ebn0} dB",
            *(run[0].frame_errors for run in runs),
        )


def _quoted(decoder: str, code: str | None = None) -> dict[float, float]:
    """A peer's frame error rates on AWGN, by Eb/N0."""
    return {
        float(row["ebn0_db"]): int(row["frame_errors"]) / int(row["frames"])
        for row in QUOTED
        if row["decoder"] == decoder and code in (None, row["code"])
    }


def curves(path: Path) -> None:
    code, limits = "ebch(32,26)^2", {"errors": 100, "seed": 1}
    figure = Figure(figsize=(10.5, 4.2), layout="constrained")
    white, memory = figure.subplots(1, 2, sharey=True)
    ours = tcsogrand.simulate(code, "awgn", "1.75:0.25:3", **limits)
    tcsogrand.plot(
        ours, ax=white, labels=["tcsogrand"], ml_bound=True, title=f"{code}, white noise"
    )
    for (peer, label), style in zip(PEERS.items(), ("C1s--", "C2D--", "C7^--"), strict=True):
        rates = _quoted(peer, None if peer == "sionna" else code)
        white.plot(list(rates), list(rates.values()), style, markersize=4, linewidth=1, label=label)
    white.plot([], [], "C0x:", label="lower bound for any decoder")
    white.legend(fontsize="small", loc="lower left")
    channel = "gauss-markov:0.5"
    runs = [
        tcsogrand.simulate(code, channel, "-0.5:0.25:1", **limits),
        tcsogrand.simulate(code, channel, "1.5:0.25:3", model="awgn", **limits),
    ]
    title = f"{code}, Gauss-Markov noise with rho = 0.5"
    tcsogrand.plot(runs, ax=memory, labels=["memory modelled", "memory ignored"], title=title)
    memory.set(ylim=(5e-5, 1), ylabel="")
    figure.savefig(path, dpi=100)
    print(f"\nThe curves are in {path}.")
