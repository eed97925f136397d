"""The settings of the confidence law: drawing them, and the evidence of their frames."""

import time
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit
from survey_cases import Case, Frames, draw_channel, with_level

import codes
import iterative
from iterative._polish.survey import LISTED

_SHORT = [
    *("spc(8)", "spc(12)", "hamming(7,4)", "ebch(8,4)", "hamming(15,11)", "ebch(16,11)"),
    *("bch(15,7)", "ebch(16,7)", "reed_muller(1,4)", "crc(12,0x13)", "polar(16,8)"),
]
_LONG = [
    *("ebch(32,26)", "hamming(31,26)", "ebch(32,21)", "reed_muller(2,5)", "golay(24)", "spc(32)"),
    *("ebch(64,57)", "ebch(64,51)", "crc(24,0x43)", "crc(40,0x107)", "shorten(ebch(64,57),20)"),
    *("polar(32,24)", "random_linear(28,20,seed=1)", "reed_muller(1,5)", "ebch(16,11)"),
]
_VERY_LONG = "ebch(128,120)", "ebch(128,113)", "bch(255,239)", "crc(200,0x107)", "ebch(256,247)"
_BATCH_BITS = 1 << 20


class Sample(NamedTuple):
    """The frames of a setting that converged, one row each, and the bits of some that did not."""

    case: Case
    n: int
    order: int
    features: Any
    listed: Any  # the weight of the listed rivals
    listed_bits: Any  # the wrong bits that those predict
    wrong_bits: Any
    weakest_wrong: Any  # whether the bit with the least |APP| is one of them
    p_correct: Any
    predicted_bits: Any
    stuck_llrs: Any  # positive where right


def draw_case(seed: tuple[int, int]) -> Case:
    """A product or a GLDPC code, and a channel on which about 1 frame in 100 fails."""
    rng = np.random.default_rng(seed)
    while True:
        channel, modulation = draw_channel(rng)
        short, long = (rng.choice(each, 3).tolist() for each in (_SHORT, _LONG))
        notation = rng.choice(
            [
                f"{long[0]}^2",
                f"{long[0]}*{long[1]}",
                f"{long[0]}*{short[0]}",
                f"{short[0]}*{long[0]}",
                f"{short[0]}*{short[1]}",
                f"{rng.choice(_VERY_LONG)}*{short[0]}",
                "*".join(short),
                f"random_gldpc({rng.choice([240, 480, 960])},{short[0]},seed={rng.integers(99)})",
            ],
            p=[0.15, 0.1, 0.15, 0.1, 0.1, 0.12, 0.16, 0.12],
        )
        try:
            code, case = codes.parse(notation), Case(str(notation), channel, modulation, None)
            if (
                code.rate > 0.1
                and not channel.startswith("bec")
                and (found := with_level(code, case, rng))
            ):
                return found
        except ValueError:
            continue


def sample(case: Case, polish: bool, frames: int) -> Sample:
    """Decode about that many frames. Those that went to the block search have their own law."""
    code = codes.parse(case.code)
    decoder, parts = iterative.IterativeDecoder(code, polish=polish), []
    size = min(max(_BATCH_BITS // code.n, 1), frames)
    for seed in range(frames // size):
        sent = Frames(code, case, size, seed)
        result = decoder.decode(sent.evidence)
        batch, wrong = result._batches[0], result.word != sent.words
        rows = [
            batch.assessment.features,
            *(batch.frames.findings[:, LISTED], batch.frames.doubts.sum(axis=1)),
            *(wrong.sum(axis=1), wrong[np.arange(size), abs(batch.app).argmin(axis=1)]),
            *(result.p_correct, expit(-abs(result.calibrated_app)).sum(axis=1)),
        ]
        stuck = (result.app * (1 - 2.0 * sent.words))[~result.converged][:2].ravel()
        parts.append([*(x[result.converged & np.isnan(batch.searched)] for x in rows), stuck])
    order = getattr(sent.evidence, "order", 0)
    return Sample(case, code.n, order, *map(np.concatenate, zip(*parts, strict=True)))


def frames_for(case: Case, seconds: float) -> int:
    """A power of two that takes about that long."""
    code = codes.parse(case.code)
    decoder, evidence = iterative.IterativeDecoder(code), Frames(code, case, 256, 0).evidence
    decoder.decode(evidence)
    began = time.process_time()
    decoder.decode(evidence)
    return 1 << min(max(round(np.log2(256 * seconds / (time.process_time() - began))), 11), 15)
