"""Try the default decoder beside others, on many codes and channels.

    python benchmarks/survey.py                  # the cases of survey.csv
    python benchmarks/survey.py --draw 7 --out fresh.csv

Each case runs where about one frame in a hundred fails. It is *poor* if the default makes over 1.5
times the errors of a decoder that takes at most ten times as long, or takes over three times as
long as one with no more errors. Decoders that may be such are run on more, and other, frames.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from bounded_distance import BoundedDistance, BoundedDistanceWindow
from measure import duration, quietly
from survey_cases import (
    Case,
    Frames,
    default_decoder,
    draw_case,
    is_stream,
    read_cases,
    write_cases,
)

import codes
import iterative
import siso

CASES = Path(__file__).with_name("survey.csv")
MORE_ERRORS, LONGER, FASTER = 1.5, 10, 3
_FRAMES, _FEWEST_FRAMES, _SECONDS, _MOST_BITS = 4096, 256, 2.0, 1 << 24
_AT_ONCE = 8  # of the default's errors. A decoder that mends none of the first is dropped.
_AGAIN = 2  # times the frames
_WIDEST_TRELLIS = 11  # bits of a state of ExactMAP, beyond which it is too slow to matter


class Run(NamedTuple):
    name: str
    errors: int
    seconds: float  # a frame

    def __str__(self) -> str:
        return f"{self.name} {self.errors} in {duration(self.seconds)}"

    def beats(self, default: "Run") -> bool:
        if default.errors > MORE_ERRORS * self.errors and self.seconds <= LONGER * default.seconds:
            return True
        return self.errors <= default.errors and FASTER * self.seconds < default.seconds


class Verdict(NamedTuple):
    case: Case
    frames: int
    default: Run
    ml_errors: int
    tried: int  # references
    better: list[Run]

    def __str__(self) -> str:
        own = f"{self.default.errors} / {self.frames:,}, {duration(self.default.seconds)}"
        better = "; ".join(map(str, self.better))
        return f"| {self.case} | {own} | {self.ml_errors} | {self.tried} | {better} |"


def references(code: Any, order: int) -> Iterator[tuple[str, Any]]:
    """Other decoders, by name. Those that refuse the code are left out."""
    on_graph = is_stream(code) or isinstance(code, codes.TannerCode)
    parts = list(default_decoder(code).components) if on_graph else [code]
    widest = max(min(part.k, part.n - part.k) for part in parts)
    covered = partial(partial, siso.CoveredSOGRAND)
    kinds: dict[str, Callable[[Any], Any]] = {
        "table": covered(listing="table"),
        "algebraic": covered(listing="algebraic"),
        **{
            f"elimination of {flips}": covered(listing="elimination", flips=flips)
            for flips in (1, 2, 3)
            if max(part.k for part in parts) ** flips < 1 << (13 if order else 16)
        },
    }
    if max(part.n for part in parts) <= 128:
        kinds["table of 3"] = covered(listing="table", flips=3)
    if widest + order <= _WIDEST_TRELLIS:
        kinds["ExactMAP"] = siso.ExactMAP
    if on_graph:
        kinds["ChasePyndiah"] = siso.ChasePyndiah
    if on_graph and max(part.n - part.k for part in parts) <= 12:
        kinds["rank order"] = siso.VectorSOGRAND
    if not on_graph:
        kinds["ordered search"] = partial(siso.TailCalibratedSOGRAND, list_size=1, max_queries=1e5)
    graph = iterative.WindowDecoder if is_stream(code) else iterative.IterativeDecoder
    for name, kind in kinds.items():
        with suppress(ValueError):
            yield name, graph(code, component=kind) if on_graph else kind(code)
    with suppress(ValueError):
        kind = BoundedDistanceWindow if is_stream(code) else BoundedDistance
        yield "bounded distance", kind(code)


def _timed(decoder: Any, evidence: Any) -> tuple[Any, float]:
    """The words, and the least time a frame of some runs."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 0.05:
        start = time.perf_counter()
        word = decoder.decode(evidence).word
        times.append(time.perf_counter() - start)
    return word, min(times) / len(word)


def _may_beat(decoder: Any, frames: Frames, default: Run, failed: Any) -> bool:
    """A quick look at a few frames for its time, and then at the default's errors."""
    decoder.decode(frames.evidence[:1])
    for count, slack in (1, 100), (16, 3), (128, 1.3):
        start = time.perf_counter()
        decoder.decode(frames.evidence[:count])
        seconds = (time.perf_counter() - start - 1e-3) / count
        if seconds > slack * LONGER * default.seconds:
            return False
        if count > 1 and seconds * count > 0.1:
            break
    if FASTER * seconds < 1.5 * default.seconds:
        return True
    errors = 0
    for first in range(0, len(failed), _AT_ONCE):
        rows = failed[first : first + _AT_ONCE]
        errors += frames.wrong(decoder.decode(frames.evidence[rows]).word, rows).sum()
        if errors == first + _AT_ONCE or MORE_ERRORS * errors >= default.errors:
            return False
    return len(failed) > 0


def _run(name: str, decoder: Any, frames: Frames) -> tuple[Run, Any]:
    word, seconds = _timed(decoder, frames.evidence)
    return Run(name, int(frames.wrong(word).sum()), seconds), word


def judge(case: Case, seed: int = 0) -> Verdict:
    """Run one case."""
    code = codes.parse(case.code)
    decoder, frames = default_decoder(code), Frames(code, case, _FEWEST_FRAMES, seed)
    decoder.decode(frames.evidence[:1])
    default, word = _run("default", decoder, frames)
    count = int(min(_SECONDS / default.seconds, _MOST_BITS / word.shape[1], _FRAMES))
    if count > len(word):
        frames = Frames(code, case, count, [seed, 1])
        default, word = _run("default", decoder, frames)
    others, rivals = dict(references(code, getattr(frames.evidence, "order", 0))), {}
    for name, other in others.items():
        with suppress(ValueError):  # It refuses this memory.
            if _may_beat(other, frames, default, np.flatnonzero(frames.wrong(word))):
                rivals[name] = other
    if rivals:
        frames = Frames(code, case, _AGAIN * len(word), [seed, 2])
        default, word = _run("default", decoder, frames)
    runs = (_run(name, other, frames)[0] for name, other in rivals.items())
    better = [run for run in runs if run.beats(default)]
    return Verdict(case, len(word), default, frames.ml_errors(word), len(others), better)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--cases", type=Path, default=CASES, help="a table of cases")
    parser.add_argument("--draw", type=int, metavar="SEED", help="draw fresh cases instead")
    parser.add_argument("--count", type=int, default=200, help="of fresh cases")
    parser.add_argument("--out", type=Path, help="where to keep the fresh cases")
    parser.add_argument("--workers", type=int, help="processes; by default one a core")
    options = parser.parse_args()
    with Pool(options.workers, quietly) as pool:
        if options.draw is None:
            cases = read_cases(options.cases)
        else:
            cases = pool.map(draw_case, [(options.draw, i) for i in range(options.count)], 1)
            if options.out:
                write_cases(options.out, cases)
        print("| case | errors, time | ML | references | better |\n|---|---|---|---|---|")
        poor = 0
        for verdict in pool.imap(judge, cases):
            print(verdict, flush=True)
            poor += bool(verdict.better)
    print(f"\n{poor} of {len(cases)} cases are poor.")


if __name__ == "__main__":
    main()
