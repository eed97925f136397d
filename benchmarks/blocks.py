"""Single blocks with the default settings of `simulate`, beside maximum likelihood."""

import warnings

from measure import Rows, duration, print_table, time_decoder
from survey_cases import Case, Frames, default_decoder

import codes

# Code, channel, Eb/N0, blocks, and the frame error rate at maximum likelihood in
# TU Kaiserslautern's database of channel codes and ML simulation results.
JOBS = [
    ("bch(127,64)", "awgn", 2.5, 40_000, None),
    ("reed_muller(3,7)", "awgn", 2.5, 20_000, 4.0e-3),
    ("bch(255,223)", "awgn", 4.0, 20_000, 7.0e-3),
    ("bch(511,484)", "awgn", 5.0, 10_000, 1.3e-2),
    ("reed_muller(4,8)", "awgn", 2.5, 4000, 2.9e-3),
    ("ebch(128,113)", "isi:0.407,0.815,0.407", 7.0, 10_000, None),
    ("bch(255,223)", "bsc", 5.5, 4000, None),
]


def against_ml() -> None:
    def rows() -> Rows:
        for notation, channel, ebn0, count, published in JOBS:
            code = codes.parse(notation)
            frames = Frames(code, Case(notation, channel, "bpsk", ebn0), count, seed=1)
            with warnings.catch_warnings(action="ignore"):
                seconds, out = time_decoder(default_decoder(code), frames.evidence, repeats=1)
            yield (
                *(f"`{notation}`", channel, f"{ebn0} dB"),
                f"{frames.wrong(out.word).sum()} / {count:,}",
                f"{(1 - out.p_correct).sum():.0f}",
                frames.ml_errors(out.word),
                "-" if published is None else f"{published * count:.0f}",
                out.exhausted.sum(),
                duration(seconds),
            )

    header = ["code", "channel", "Eb/N0", "errors", "predicted", "ML errors", "ML (quoted)"]
    print_table("Single blocks", [*header, "out of budget", "time a block"], rows())
