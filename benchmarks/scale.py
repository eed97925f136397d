"""Threads, the simulator's overhead, and growth with the size of the job."""

import subprocess
import sys

from measure import Rows, draw, duration, print_table, time_decoder

import codes
import iterative
import tcsogrand

_SIMULATE = """
import tcsogrand
def job(): tcsogrand.simulate("{code}", "awgn", {ebn0}, frames={size})
"""
_ONE_BLOCK = """
import codes, numpy, siso
code = codes.random_linear({n}, {n} - 40, seed=1)
samples = 1 + 0.6 * numpy.random.default_rng(1).standard_normal(code.n)
energy = siso.Energy.autoregressive(samples, 0.6, [0.05] * {order})
decoder = siso.TailCalibratedSOGRAND(code, list_size=None, eta=None, max_queries={size})
def job(): decoder.decode(energy)
"""
# getrusage would not do: a new process inherits its parent's peak.
_REPORT = r"""
import pathlib, re, timeit
seconds = min(timeit.repeat(job, number=1, repeat=4))
status = pathlib.Path("/proc/self/status")
peak = re.search(r"VmHWM:\s*(\d+)", status.read_text())[1] if status.exists() else "nan"
print(seconds, float(peak) / 1024)
"""
JOBS = [
    *(
        (
            f"`simulate`, `{code}`, {size:,} frames",
            _SIMULATE.format(code=code, ebn0=ebn0, size=size),
        )
        for code, ebn0, sizes in [
            ("ebch(32,26)^2", 2.5, (20_000, 200_000)),
            ("ebch(256,247)^2", 4.375, (200, 2000)),
        ]
        for size in sizes
    ),
    *(
        (
            f"one block, {n:,} bits, order {order}, {size:,} queries",
            _ONE_BLOCK.format(n=n, order=order, size=size),
        )
        for n, order, size in [(128, 1, 10**6), (1024, 8, 10**7)]
    ),
]


def report() -> None:
    print_table("Threads and overhead", ["what", "measured"], _figures())
    print_table("Growth", ["job", "time", "peak memory"], _growth())


def _figures() -> Rows:
    code = codes.parse("ebch(32,26)^2")
    decoder, (_, llr) = iterative.IterativeDecoder(code), draw(code, "awgn", 2.5, 20_000)
    turns = [time_decoder(decoder, llr, threads=threads, repeats=2)[0] for threads in (1, 2) * 4]
    one, two = min(turns[::2]), min(turns[1::2])
    yield "a batch on two threads, against one", f"{one / two:.2f} times faster"
    for channel, ebn0 in (("awgn", 2.5), ("gauss-markov:0.5", 0.75)):
        tcsogrand.simulate(code, channel, ebn0, frames=100)
        (point,) = tcsogrand.simulate(code, channel, ebn0, frames=50_000, workers=1)
        yield (
            f"share of `simulate` outside the decoder, {channel}",
            f"{1 - point.decoder_seconds / point.seconds:.0%}",
        )


def _growth() -> Rows:
    for name, program in JOBS:
        output = subprocess.check_output([sys.executable, "-Wignore", "-c", program + _REPORT])
        seconds, megabytes = map(float, output.split())
        yield name, duration(seconds), f"{megabytes:.0f} MB"
