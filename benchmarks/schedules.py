"""What an update costs under a schedule, or with a component or a loop, of one's own."""

import timeit
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from measure import Rows, count_errors, draw, duration, print_table, time_decoder, time_updates

import codes
import iterative
import siso

# Code, Eb/N0, and frames.
GRAPHS = [
    ("ebch(32,26)^2", 2.25, 2000),
    ("random_gldpc(1024,ebch(32,26))", 2.3, 1000),
    ("qc_gldpc(1008,spc(6),degree=3)", 2.0, 500),
]
_PYTHON_FRAMES = 200  # A part in Python keeps its whole batch in memory.


def most_moved(frame: Any, chosen: Any, count: int) -> None:
    iterative.choose_largest(frame.residual, count, chosen)


class Idle:
    """A component in Python that adds nothing."""

    def __init__(self, code: codes.LinearCode) -> None:
        self.code = code

    def decode(self, channel: Any, prior: Any = None) -> Any:
        return SimpleNamespace(code_extrinsic=np.zeros(prior.shape))


def compiled() -> None:
    def rows() -> Rows:
        for notation, ebn0, frames in GRAPHS:
            code = codes.parse(notation)
            words, llr = draw(code, "awgn", ebn0, frames)
            count = len(code.checks) // 4
            schedules: dict[str, Any] = {
                "layered": "layered",
                "least-reliable-first": "least-reliable-first",
                f"residual, {count} checks a step": iterative.compiled_schedule(most_moved, count),
            }
            decoders = [
                iterative.IterativeDecoder(code, schedule=each, polish=False)
                for each in schedules.values()
            ]
            times, results = time_updates(decoders, np.float32(llr))
            for name, seconds, result in zip(schedules, times, results, strict=True):
                figures = duration(seconds), f"{seconds / times[0]:.1f}"
                work = f"{result.updates.mean():,.0f}", count_errors(result, words)
                yield f"`{notation}`, {ebn0} dB", name, *figures, *work

    header = ["code", "schedule", "an update", "times layered", "updates a frame", "errors"]
    print_table("Compiled schedules", header, rows())


def own_loop() -> None:
    code = codes.parse("ebch(32,26)^2")
    llr = np.float32(draw(code, "awgn", 2.25, 2000)[1])
    component, blocks = siso.component_for(code.factors[0]), llr.reshape(-1, 32)

    def in_python(state: iterative.DecoderState) -> Any:
        return (-state.residual).argsort().argsort() < 16

    def rows() -> Rows:
        parts: dict[str, dict[str, Any]] = {
            "an update, with the residual schedule in Python": {"schedule": in_python},
            "an update, with a Python component that does nothing": {"component": Idle},
        }
        decoders = [iterative.IterativeDecoder(code, polish=False, **x) for x in parts.values()]
        times, _ = time_updates(decoders, llr[:_PYTHON_FRAMES])
        yield from zip(parts, map(duration, times), strict=True)
        call = partial(component.decode, blocks[:16], blocks[16:32])
        yield "a call on 16 blocks", duration(min(timeit.repeat(call, number=200)) / 200)
        yield "a block in a large batch", duration(time_decoder(component, blocks)[0])

    print_table("One's own parts in Python", ["what", "time"], rows())
