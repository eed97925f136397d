"""Whether a frame's `p_correct` comes true, and what `effort` buys."""

import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from measure import Rows, draw, duration, print_table
from scipy.special import expit
from scipy.stats import mannwhitneyu

import codes
import iterative
import tcsogrand

# Code, channel, Eb/N0, and batches. The first two are drawn, and tried with more effort.
SETTINGS = [
    ("ebch(32,26)^2", "awgn", 2.25, 30),
    ("ebch(32,26)^2", "gauss-markov:0.5", 0.5, 30),
    ("qc_gldpc(1024,ebch(16,11))", "awgn", 1.75, 10),
    ("ebch(64,57)^2", "awgn", 2.7, 60),
    ("ebch(32,26)*ebch(16,11)", "rayleigh", 4.75, 10),
    ("crc(20,0x25)*hamming(15,11)", "ar:0.4,-0.3", 1.5, 5),
]
_BATCH_BITS = 1 << 22


def calibration(path: Path) -> None:
    figure = Figure(figsize=(10.5, 4.4), layout="constrained")
    axes = figure.subplots(1, 2)

    def rows() -> Rows:
        for index, (notation, channel, ebn0, batches) in enumerate(SETTINGS):
            code = codes.parse(notation)
            decoder, parts = iterative.IterativeDecoder(code), []
            for seed in range(batches):
                words, evidence = draw(code, channel, ebn0, _BATCH_BITS // code.n, seed)
                result = decoder.decode(evidence)
                bits = (result.word != words).sum(1), expit(-abs(result.calibrated_app)).sum(1)
                parts.append(np.stack([1 - result.p_correct, *bits])[:, result.converged])
            risk, bits, predicted = np.hstack(parts)
            wrong, auc = bits > 0, "-"
            if wrong.any():
                rank = mannwhitneyu(risk[wrong], risk[~wrong]).statistic
                auc = f"{rank / wrong.sum() / (~wrong).sum():.3f}"
            if index < len(axes):
                tcsogrand.block_calibration(risk, wrong).plot(axes[index], min_count=5).set(
                    title=f"{notation}, {channel}, {ebn0} dB",
                    xlabel="1 - p_correct",
                    ylabel="share of frames that are wrong",
                    xlim=(1e-5, 1),
                    ylim=(1e-5, 1),
                )
            frames = f"{wrong.sum()} / {risk.sum():.0f}"
            totals = frames, auc, f"{bits.sum():,.0f} / {predicted.sum():,.0f}"
            yield f"`{notation}`", channel, f"{ebn0} dB", f"{len(risk):,}", *totals

    header = ["code", "channel", "Eb/N0", "frames", "wrong / predicted", "AUC", "bits, likewise"]
    print_table("Converged frames", header, rows())
    figure.savefig(path, dpi=100)


def effort() -> None:
    def rows() -> Rows:
        for notation, channel, ebn0, _ in SETTINGS[:2]:
            code, cells = codes.parse(notation), []
            words, evidence = draw(code, channel, ebn0, 30_000)
            for each in 1, 8:
                decoder = iterative.IterativeDecoder(code, effort=each)
                decoder.decode(evidence[:1000])
                start = time.process_time()
                errors = (decoder.decode(evidence).word != words).any(axis=1).sum()
                cells.append(f"{errors}, {duration((time.process_time() - start) / len(words))}")
            yield f"`{notation}`", channel, f"{ebn0} dB", *cells

    header = ["code", "channel", "Eb/N0", "effort 1", "effort 8"]
    print_table("Errors in 30,000 frames, and CPU time a frame", header, rows())
