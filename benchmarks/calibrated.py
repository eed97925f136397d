"""Judge `IterativeDecoder.calibrated` on settings that are drawn afresh.

    python benchmarks/calibrated.py --draw 7

Each decoder is calibrated on 500 received frames. It then decodes other frames, whose words are
known, until 150 of them end on a wrong codeword. A setting is missed if the 95% interval of that
count lies beyond 1.4 times the prediction, up or down.
"""

import argparse
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from measure import print_table, quietly
from scipy.special import expit
from scipy.stats import chi2
from survey_cases import Case, Frames

import codes
import iterative
import siso

_FACTOR, _RECEIVED, _WRONG, _MOST_FRAMES, _BATCH = 1.4, 500, 150, 60_000, 500
_COMPARED = 25  # frames of each batch, whose words must be those of the plain decoder
_SHARE, _TRIAL, _STEPS = 0.05, 128, 7  # of frames that end on a wrong codeword, and its search
_ROWS = (
    *("ebch(16,11)", "hamming(15,11)", "ebch(32,26)", "crc(12,0x13)", "bch(15,7)", "crc(24,0x43)"),
    *("ebch(8,4)", "polar(16,8)"),
)
_COLUMNS = "ebch(16,11)", "hamming(15,11)", "ebch(8,4)", "hamming(7,4)", "spc(8)", "crc(12,0x13)"
_CHANNELS = (
    *("awgn", "awgn", "rayleigh", "bsc", "gauss-markov:0.7", "ar:0.6,-0.3"),
    *("isi:0.407,0.815,0.407", "isi:0.227,0.46,0.688,0.46,0.227", "isi:0.5,0.5,-0.5,-0.5"),
    *("markov:{},0.2", "markov:{},0.4", "gilbert-elliott:{},0.3,0.001,0.3"),
)
_SCALES = None, None, 0.3, 0.45, 0.7, 1.0
_EFFORTS = {"effort": 0}, {"effort": 1}, {"effort": 4}, {"effort": 8}, {"polish": False}
_COMPONENTS = None, None, "chase-pyndiah", "exact-map", "short list", "max-log"
_SCHEDULES = "layered", "layered", "flooding", "least-reliable-first", "residual"


class Setting(NamedTuple):
    case: Case
    options: dict[str, Any]


def _max_log(llr: Any, out: Any, words: Any) -> None:
    least = np.full((len(llr), 2), 1e30)
    for word in words:
        cost = 0.0
        for i in range(len(llr)):
            cost += llr[i] * word[i]
        for i in range(len(llr)):
            least[i, word[i]] = min(least[i, word[i]], cost)
    for i in range(len(llr)):
        out[i] = least[i, 1] - least[i, 0] - llr[i]


def _own_rule(code: codes.LinearCode) -> Any:
    """A compiled rule for a code with few words. The others keep their default."""
    if code.k > 7:
        return None
    words = code.encode(np.arange(code.size)[:, None] >> np.arange(code.k) & 1)
    return siso.compiled(_max_log, code, words)


def _most_moved(frame: Any, chosen: Any) -> None:
    iterative.choose_largest(frame.residual, 8, chosen)


def build(code: Any, options: dict[str, Any]) -> iterative.IterativeDecoder:
    own: dict[str, Any] = dict(options)
    if own["component"] == "max-log":
        own["component"] = _own_rule
    if own["component"] == "short list":
        own["component"] = lambda part: siso.CoveredSOGRAND(part, weak_bits=2, flips=1)
    if own["schedule"] == "residual":
        own["schedule"] = iterative.compiled_schedule(_most_moved)
    return iterative.IterativeDecoder(code, **own)


def draw_setting(seed: tuple[int, int]) -> Setting:
    """A small code, a channel and a decoder, at a level where some frames are wrong codewords."""
    rng = np.random.default_rng(seed)

    def pick(choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    channel = pick(_CHANNELS)
    while True:
        product = f"{pick(_ROWS)}*{pick(_COLUMNS)}"
        graph = f"random_gldpc(225,hamming(15,11),seed={rng.integers(99)})"
        notation = pick([*[product] * 5, f"puncture({product},0:3)", graph])
        options = {"scale": pick(_SCALES), **pick(_EFFORTS), "component": pick(_COMPONENTS)}
        options |= {"schedule": pick(_SCHEDULES), "max_iterations": pick([6, 20])}
        code = codes.parse(notation)
        if case := _with_level(code, Case(notation, channel, "bpsk", None), options, rng):
            return Setting(case, options)


def _with_level(code: Any, case: Case, options: dict[str, Any], rng: Any) -> Case | None:
    """Bisect for the least noise at which that share is wrong, or else half of all frames fail."""
    decoder, low, high, found = build(code, {**options, "effort": 0}), 0.0, 24.0, None
    for _ in range(_STEPS):
        level = (low + high) / 2
        trial = case._replace(ebn0=round(1.5 * level - 10, 2))
        if "{}" in case.channel:
            trial = case._replace(channel=case.channel.format(f"{0.95 * 10 ** (-level / 7):.3g}"))
        for count in _TRIAL // 16, _TRIAL:  # Frames that all fail are slow, and a few tell.
            frames = Frames(code, trial, count, rng)
            result = decoder.decode(frames.evidence)
            wrong = frames.wrong(result.word)
            if is_hopeless := wrong.mean() > 0.5:
                break
        is_enough = not is_hopeless and np.mean(wrong & result.converged) >= _SHARE
        found = trial if is_enough else found
        low, high = (level, high) if is_enough or is_hopeless else (low, level)
    return found


def judge(setting: Setting) -> list[object]:
    """A row of the table."""
    code = codes.parse(setting.case.code)
    plain, began = build(code, setting.options), time.process_time()
    decoder = plain.calibrated(Frames(code, setting.case, _RECEIVED, 0).evidence)
    seconds, sums, count = time.process_time() - began, np.zeros(4), 0
    while sums[0] < _WRONG and count < _MOST_FRAMES:
        count += _BATCH
        frames = Frames(code, setting.case, _BATCH, count)
        result = decoder.decode(frames.evidence)
        assert (plain.decode(frames.evidence[:_COMPARED]).word == result.word[:_COMPARED]).all()
        bits = (result.word != frames.words).sum(axis=1)
        rows = bits > 0, 1 - result.p_correct, bits, expit(-abs(result.calibrated_app)).sum(axis=1)
        sums += np.stack(rows)[:, result.converged].sum(axis=1)
    wrong, predicted, bits, predicted_bits = sums
    found = decoder.calibration
    low, high = chi2.ppf(0.025, 2 * wrong) / 2, chi2.ppf(0.975, 2 * wrong + 2) / 2
    verdict = "missed" if low > _FACTOR * predicted or high < predicted / _FACTOR else "holds"
    given = [(name, value) for name, value in setting.options.items() if value is not None]
    shown = ", ".join(f"{name}={value}" for name, value in given)
    return [
        *(
            setting.case,
            shown,
            f"{count:,}",
            f"{wrong:.0f}",
            f"{found.wrong / found.predicted:.2f}" if found else "-",
            f"{predicted:.0f}",
        ),
        *(f"{wrong / predicted:.2f}", f"{bits / predicted_bits:.2f}", f"{seconds:.1f} s"),
        verdict if decoder.calibration else f"{verdict}, not fitted",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--draw", type=int, required=True, metavar="SEED")
    parser.add_argument("--settings", type=int, default=20)
    options = parser.parse_args()
    quietly()

    def rows() -> Iterator[list[object]]:
        for index in range(options.settings):
            yield judge(draw_setting((options.draw, index)))

    header = ["setting", "decoder", "frames", "wrong", "drawn wrong / the law", "calibrated"]
    header += ["wrong / calibrated", "bits, likewise", "calibration", "verdict"]
    print_table("Converged frames", header, rows())


if __name__ == "__main__":
    main()
