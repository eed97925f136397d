"""Halve and double each tuned number of polishing, and show the errors and the time.

    python benchmarks/sweep.py [NAME ...]

The numbers are those of iterative/_tuning.py. Times are relative to the default's.
"""

import argparse
import time
from typing import Any

import numpy as np
from measure import draw, print_table

import codes
import iterative
import siso
from iterative._tuning import Tuning

# Code, channel, Eb/N0 and batches
JOBS = [
    ("ebch(32,26)^2", "awgn", 2.2, 16),
    ("ebch(32,26)^2", "gauss-markov:0.5", 0.35, 8),
    ("ebch(64,51)^2", "awgn", 1.75, 6),
    ("ebch(16,11)^3", "awgn", 1.0, 4),
    ("ebch(64,57)*ebch(8,4)", "isi:0.707,0.707", 4.5, 2),
    ("random_gldpc(96,spc(6),3,seed=1)", "awgn", 2.5, 1),
]
_BATCH_BITS = 1 << 20


class Job:
    def __init__(self, notation: str, channel: str, ebn0: float, batches: int) -> None:
        code = codes.parse(notation)
        self._decoder = iterative.IterativeDecoder(code)
        self._batches = [
            draw(code, channel, ebn0, _BATCH_BITS // code.n, i) for i in range(batches)
        ]
        self._decoder.decode(self._batches[0][1])

    def compare(self, tunings: list[Tuning]) -> list[str]:
        """They take turns on each batch, so that a busy moment falls on all."""
        totals = np.sum(
            [[self._run(x, *batch) for x in tunings] for batch in self._batches], axis=0
        )
        return [f"{errors:.0f}, {seconds / totals[0, 1]:.2f}" for errors, seconds in totals]

    def _run(self, tuning: Tuning, words: Any, evidence: Any) -> tuple[int, float]:
        self._decoder._setup.tuning, began = tuning, time.process_time()
        word = self._decoder.decode(evidence).word
        return (word != words).any(axis=1).sum(), time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", default=Tuning._fields, help="by default all")
    names, default = parser.parse_args().names, Tuning()
    siso.set_num_threads(1)
    changes = [{name: getattr(default, name) * x} for name in names for x in (0.5, 2)]
    tunings = [default, *(default._replace(**change) for change in changes)]
    columns = [Job(*job).compare(tunings) for job in JOBS]
    labels = ["default", *(f"{name} = {x:.3g}" for each in changes for name, x in each.items())]
    header = ["", *(f"{code}, {channel}" for code, channel, *_ in JOBS)]
    print_table("Frame errors, and the time", header, zip(labels, *columns, strict=True))


if __name__ == "__main__":
    main()
