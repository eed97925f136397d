"""Estimates beside counts, and the intervals beside exact answers."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from measure import Rows, print_table
from scipy import stats

import codes
import tcsogrand

_SHIFTS = [[pow(5, i, 31) * pow(2, j, 31) % 31 for j in range(5)] for i in range(3)]
_TANNER = np.block([[np.roll(np.eye(31, dtype=int), s, 1) for s in row] for row in _SHIFTS])
# Name or notation, channel, Eb/N0, further settings, and replicas
JOBS: list[tuple[str, str, float | None, dict[str, Any], int]] = [
    ("Tanner's (155,64) code, unpolished", "awgn", 5.25, {"polish": False}, 6),
    ("qc_gldpc(256,ebch(16,11))", "awgn", 3.5, {}, 4),
    ("ebch(32,21)", "isi:0.407,0.815,0.407", 9.25, {}, 16),
    ("ebch(16,11)^2", "awgn", 7.0, {"modulation": "qam16"}, 4),
    ("ebch(16,11)^2", "bsc:0.023", None, {}, 4),
    ("golay(24)", "rayleigh", 11.5, {}, 8),
    ("ebch(32,21)", "markov:0.0002,0.3", None, {}, 12),
    ("staircase(ebch(16,11))", "awgn", 4.25, {"passes": 3}, 26),
]
_ERRORS, _SECONDS, _SEEDS = 40, 20, 40


def beside_counts() -> None:
    def rows() -> Rows:
        for name, channel, ebn0, options, replicas in JOBS:
            code = codes.LinearCode(_TANNER) if name.startswith("Tanner") else name
            job = {"code": code, "channel": channel, "ebn0": ebn0, **options}
            point = tcsogrand.simulate_rare(**job, replicas=replicas)[0]
            count = tcsogrand.simulate(**job, errors=_ERRORS, seconds=_SECONDS)[0]
            setting = ", ".join([name, options.get("modulation", ""), channel]).replace(" ,", "")
            level, ends = f"{ebn0} dB" if ebn0 else "-", "{:.1e} to {:.1e}".format(*point.interval)
            counted = f"{count.fer:.1e}", count.bursts or count.frame_errors
            yield setting, level, f"{point.fer:.1e}", ends, *counted

    header = ["setting", "Eb/N0", "estimated FER", "95% interval", "counted", "errors"]
    with warnings.catch_warnings(action="ignore"):
        print_table("Estimates beside counts", header, rows())


def coverage() -> None:
    repetition, rare = codes.LinearCode.from_generator([[1] * 5]), tcsogrand.simulate_rare
    sigma, event = tcsogrand.noise_sigma(14, 1 / 5), tcsogrand.rare_event
    cases = {
        "a half-space": (
            partial(event, lambda z, t: z.sum(1) > 4 * t, 16, [1, 8]),
            stats.norm.sf(8),
        ),
        "outside a ball": (
            partial(event, lambda z, t: (z**2).sum(1) > t, 30, [35, 130]),
            stats.chi2(30).sf(130),
        ),
        "repetition, awgn": (partial(rare, repetition, ebn0=14), stats.norm.sf(5**0.5 / sigma)),
        "Hamming, bsc": (partial(rare, "hamming(15,11)", "bsc:1e-7"), stats.binom.sf(1, 15, 1e-7)),
    }

    def rows() -> Rows:
        for name, (run, exact) in cases.items():
            results = [run(seed=seed, replicas=8) for seed in range(_SEEDS)]
            ends = [
                (x.low[-1], x.high[-1]) if hasattr(x, "low") else x[0].interval for x in results
            ]
            yield (
                name,
                f"{exact:.1e}",
                f"{sum(low <= exact <= high for low, high in ends)} / {_SEEDS}",
            )

    with warnings.catch_warnings(action="ignore"):
        print_table("Intervals that hold the exact answer", ["case", "answer", "held"], rows())
