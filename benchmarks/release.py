"""The same frames through this checkout and through that of an earlier release, on one thread."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from measure import Rows, duration, print_table
from speed import graph_jobs

HERE = Path(__file__).parent
# Code, channel, Eb/N0, frames a batch, a factor on the LLRs, and batches. Long codes take several,
# so that there are errors enough to compare.
JOBS = [
    ("ebch(32,26)^2", "awgn", 2.25, 10_000, 1, 1),
    ("ebch(64,51)^2", "awgn", 1.75, 3000, 1, 2),
    ("ebch(128,113)^2", "awgn", 2.55, 1000, 1, 5),
    ("ebch(256,239)^2", "awgn", 3.4, 200, 1, 10),
    ("ebch(256,247)^2", "awgn", 4.1, 500, 1, 10),
    ("ebch(256,231)^2", "awgn", 3.3, 16, 1, 1),
    ("ebch(512,493).shorten(312)^2", "awgn", 3.1, 30, 1, 1),
    ("ebch(32,26)^2", "gauss-markov:0.5", 0.5, 10_000, 1, 1),
    ("ebch(32,26)^2", "gauss-markov:0.8", 3, 3000, 1, 1),
    ("ebch(64,51)^2", "gauss-markov:0.5", 0.1, 800, 1, 2),
    ("ebch(32,26)^2", "isi:0.707,0,-0.707", 3, 3000, 1, 1),
    ("ebch(32,26)^2", "isi:0.5,0.5,-0.5,-0.5", 3.5, 3000, 1, 1),
    ("ebch(32,26)^2", "awgn", 2.25, 2000, 16, 1),
]
# Component, code, channel, Eb/N0, and frames. These are not polished.
COMPONENTS = [
    ("sogrand", "ebch(32,26)^2", "awgn", 2.25, 300),
    ("sogrand", "ebch(64,57)^2", "awgn", 2.9, 80),
    ("sogrand", "ebch(32,26)^2", "gauss-markov:0.5", 0.5, 250),
    ("sogrand", "ebch(64,57)^2", "gauss-markov:0.5", 1.25, 60),
    ("sogrand", "hamming(31,26)^2", "awgn", 2.5, 400),
    ("sogrand", "hamming(63,57)^2", "awgn", 3.1, 80),
    ("sogrand", "bch(31,21)^2", "awgn", 2.0, 100),
    ("chase-pyndiah", "ebch(32,26)^2", "awgn", 2.25, 2000),
    ("chase-pyndiah", "ebch(64,51)^2", "awgn", 2.2, 400),
]
_SECONDS_A_JOB = 30
_PROGRAM = """
import json, sys, time
import codes, iterative, siso
from measure import draw
notation, channel, ebn0, frames, factor, options, seed = json.loads(sys.argv[1])
siso.set_num_threads(1)
code = codes.parse(notation)
words, evidence = draw(code, channel, ebn0, frames, seed)
evidence = evidence if factor == 1 else factor * evidence
decoder = iterative.IterativeDecoder(code, **options)
decoder.decode(evidence[:100])
times = []
while len(times) < 2 or sum(times) < 2:
    start = time.perf_counter()
    result = decoder.decode(evidence)
    times.append(time.perf_counter() - start)
print(min(times), (result.word != words).any(axis=1).sum(), result.updates.sum())
"""
_FIRST_RUN = """
import time
start = time.perf_counter()
import codes, iterative
code = codes.parse("ebch(32,26)^2")
iterative.IterativeDecoder(code).decode([1.0] * code.n)
print(time.perf_counter() - start)
"""


def beside(release: Path | None, matrices: Path | None) -> None:
    if release is None:
        print("\nNo earlier release was given (--release PATH), so there is nothing to compare.")
        return
    header = ["code", "channel", "Eb/N0", "time a frame", "before", "times faster"]
    jobs = [(name, "awgn", ebn0, frames, 1, 1) for name, ebn0, frames in graph_jobs(matrices)]
    rows = _rows(release, [*jobs, *JOBS])
    print_table("Beside an earlier release", [*header, "errors", "before", "frames"], rows)
    with tempfile.TemporaryDirectory() as cache:
        now, then = (
            _run(each, _FIRST_RUN, NUMBA_CACHE_DIR=cache)[0] for each in (HERE.parent, release)
        )
        (warm,) = _run(HERE.parent, _FIRST_RUN, NUMBA_CACHE_DIR=cache)
    print(f"\nImport and first decode: {now:.1f} s, against {then:.1f} s; then {warm:.1f} s.")


def components(release: Path | None) -> None:
    def rows() -> Rows:
        for name, code, channel, ebn0, frames in COMPONENTS:
            batch = [code, channel, ebn0, frames, 1, {"component": name, "polish": False}, 1]
            if release is None:
                now = then = _run(HERE.parent, _PROGRAM, json.dumps(batch))
            else:
                now, then = _in_turns(release, batch, _SECONDS_A_JOB)
            times = duration(now[0] / now[2]), duration(now[0] / frames)
            row = [name, f"`{code}`", channel, f"{ebn0} dB", *times, f"{now[1]:.0f} / {frames:,}"]
            yield row + [f"{then[0] / now[0]:.1f}", int(then[1])] * bool(release)

    header = ["component", "code", "channel", "Eb/N0", "an update", "a frame", "errors"]
    header += ["times faster than the release", "its errors"] * bool(release)
    print_table("The paper's decoder and Chase-Pyndiah", header, rows())


def _rows(release: Path, jobs: list[tuple[Any, ...]]) -> Rows:
    for *job, batches in jobs:
        code, channel, ebn0, frames, factor = job
        seconds, frames = _SECONDS_A_JOB / batches, frames * batches
        fastest = [_in_turns(release, [*job, {}, seed], seconds) for seed in range(1, batches + 1)]
        now, then = np.sum(fastest, axis=0)
        if factor != 1:
            channel += f", LLRs times {factor} ({duration(now[0] / now[2])} an update)"
        times = duration(now[0] / frames), duration(then[0] / frames), f"{then[0] / now[0]:.1f}"
        name = f"`{Path(code).name}`"
        yield name, channel, f"{ebn0} dB", *times, int(now[1]), int(then[1]), f"{frames:,}"


def _in_turns(release: Path, batch: list[object], seconds: float) -> list[list[float]]:
    """The fastest run of each. They take turns, so that a busy minute does not fall on one."""
    runs, end = [], time.monotonic() + seconds
    while time.monotonic() < end:
        runs += [_run(each, _PROGRAM, json.dumps(batch)) for each in (HERE.parent, release)]
    return [min(runs[::2]), min(runs[1::2])]


def _run(checkout: Path, program: str, *arguments: str, **environment: str) -> list[float]:
    paths = {"PYTHONPATH": os.pathsep.join([str(checkout.resolve()), str(HERE)])}
    command = [sys.executable, "-P", "-c", program, *arguments]
    output = subprocess.check_output(command, env=os.environ | paths | environment)
    return list(map(float, output.split()))
