"""What an update costs with a rule on the public interface, beside built-in sum-product."""

from typing import Any

import numpy as np
from measure import Rows, count_errors, draw, duration, print_table, time_updates

import codes
import iterative
import siso
from siso import lanes

# Code, Eb/N0, and frames.
GRAPHS = [
    ("qc_gldpc(1008,spc(6),degree=3)", 2.0, 2000),
    ("qc_gldpc(2048,spc(32),degree=4)", 3.9, 500),
]
_ALPHA = 0.75


def in_lanes(llr: Any, out: Any) -> None:
    least, second, odd = np.inf, np.inf, False
    for value in llr:
        second = lanes.minimum(second, lanes.maximum(least, abs(value)))
        least = lanes.minimum(least, abs(value))
        odd ^= value < 0
    for i in range(len(llr)):
        size = _ALPHA * lanes.where(abs(llr[i]) == least, second, least)
        out[i] = lanes.where(odd ^ (llr[i] < 0), -size, size)


def plain_loops(llr: Any, out: Any) -> None:
    least, second, odd = np.inf, np.inf, False
    for value in llr:
        least, second = min(least, abs(value)), min(second, max(least, abs(value)))
        odd ^= value < 0
    for i in range(len(llr)):
        size = _ALPHA * (second if abs(llr[i]) == least else least)
        out[i] = -size if odd ^ (llr[i] < 0) else size


def min_sum() -> None:
    def rows() -> Rows:
        for notation, ebn0, frames in GRAPHS:
            code = codes.parse(notation)
            check, (words, llr) = code.component(code.checks[0]), draw(code, "awgn", ebn0, frames)
            rules: dict[str, dict[str, Any]] = {
                # With a scale of exactly 1, it would run on likelihood ratios.
                "sum-product on LLRs": {"scale": 0.999},
                "`MinSum`": {"component": "min-sum"},
                "your min-sum, in lanes": {
                    "component": siso.compiled(in_lanes, check, lanes=True, scale=1)
                },
                "your min-sum, in plain loops": {
                    "component": siso.compiled(plain_loops, check, scale=1)
                },
            }
            decoders = [iterative.IterativeDecoder(code, polish=False, **x) for x in rules.values()]
            times, results = time_updates(decoders, np.float32(llr))
            for name, seconds, result in zip(rules, times, results, strict=True):
                figures = duration(seconds), f"{seconds / times[0]:.1f}"
                yield f"`{notation}`, {ebn0} dB", name, *figures, count_errors(result, words)

    print_table("Rules", ["code", "rule", "an update", "times sum-product", "errors"], rows())
