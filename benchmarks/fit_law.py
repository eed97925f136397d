"""Fit the confidence law of `iterative._polish.risk`, and judge it on settings that it did not see.

    python benchmarks/fit_law.py            # fit on law.csv's "fit" rows, then judge the others
    python benchmarks/fit_law.py --judge    # only judge
    python benchmarks/fit_law.py --draw 7   # judge on 20 settings drawn afresh

A fit rewrites iterative/_polish/law.py. The law steers the retries whose frames it is fitted on, so
after a large change fit twice.
"""

import argparse
import csv
import subprocess
import sys
from collections.abc import Iterator
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import numpy as np
from law_cases import Sample, draw_case, frames_for, sample
from measure import print_table, quietly
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit, logsumexp
from survey_cases import Case

from iterative._polish import law
from iterative._polish.risk import FEATURES, weights_of

SETTINGS = Path(__file__).with_name("law.csv")
_SECONDS, _FRESH = 3, 20  # of a setting that is drawn, and how many are
_FEW_ERRORS = 40  # Each setting counts alike, unless it has fewer wrong frames than this.
_KEPT = 300  # about this many each of a setting's wrong, risky and safe frames stand for all
_RIDGE = 1e-3  # on weights of features that are scaled to a deviation of 1

Setting = tuple[Case, bool, int]


def read_settings(use: str) -> list[Setting]:
    with SETTINGS.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["use"] == use]
    cases = (
        Case(x["code"], x["channel"], x["modulation"], float(x["ebn0"]) if x["ebn0"] else None)
        for x in rows
    )
    return [
        (case, x["polish"] == "yes", int(x["frames"])) for case, x in zip(cases, rows, strict=True)
    ]


def _thinned(samples: list[Sample]) -> dict[str, Any]:
    """The frames of all settings together, each with the `weight` of those that it stands for."""
    rng, parts = np.random.default_rng(0), []
    names = ["features", "listed", "listed_bits", "wrong_bits", "weakest_wrong"]
    for each in samples:
        wrong, risk = each.wrong_bits > 0, 1 - each.p_correct
        shares = np.where(wrong, 1 / max(wrong.sum(), 1), 1 / len(risk) + risk / max(risk.sum(), 1))
        chance = np.minimum(_KEPT * shares, 1)
        kept = rng.random(len(chance)) < chance
        weight = 1 / chance[kept] / max(wrong.sum(), _FEW_ERRORS)
        parts.append([weight, *(getattr(each, name)[kept] for name in names)])
    return dict(zip(["weight", *names], map(np.concatenate, zip(*parts, strict=True)), strict=True))


def _fit(features: Any, terms: list[dict[str, float]], loss: Any) -> list[dict[str, float]]:
    """Minimise `loss`, which takes each term's sums and gives its value and its gradient."""
    scale, start = features.std(axis=0).clip(1e-9), np.zeros((len(FEATURES), len(terms)))
    scale[FEATURES.index("one")], used = 1, np.zeros(start.shape, bool)
    scale = np.minimum(scale, 20)
    for column, term in enumerate(terms):
        rows = [FEATURES.index(name) for name in term]
        start[rows, column], used[rows, column] = list(term.values()) * scale[rows], True

    def value(free: Any) -> tuple[float, Any]:
        start[used] = free
        total, slopes = loss(features / scale @ start)
        return total + _RIDGE * free @ free, ((features / scale).T @ slopes)[
            used
        ] + 2 * _RIDGE * free

    start[used] = minimize(value, start[used], jac=True, method="L-BFGS-B").x
    fitted = [dict(zip(FEATURES, column / scale, strict=True)) for column in start.T]
    return [
        {x: float(f"{new[x]:.4g}") for x in old} for new, old in zip(fitted, terms, strict=True)
    ]


def fit(samples: list[Sample]) -> dict[str, Any]:
    """The constants, by the likelihood of the wrong frames, and of the number of wrong bits."""
    frames = _thinned(samples)
    features, weight, bits = frames["features"], frames["weight"], frames["wrong_bits"]
    wrong, log_listed = bits > 0, np.log(frames["listed"] + 1e-300)

    def frame_loss(sums: Any) -> tuple[float, Any]:
        odds = np.logaddexp(log_listed, logsumexp(sums, axis=1))
        slope = weight * (expit(odds) - wrong)
        return weight @ (np.logaddexp(0, odds) - wrong * odds), slope[:, None] * np.exp(
            sums - odds[:, None]
        )

    terms = _fit(features, list(law.MISSING.values()), frame_loss)
    log_missing = logsumexp(features @ weights_of(*terms), axis=1)
    unlisted = expit(log_missing - np.log1p(frames["listed"]))
    usual = np.exp(features[:, FEATURES.index("distance")])

    def bit_loss(sums: Any) -> tuple[float, Any]:
        """Poisson's, with bits in units of the code's distance."""
        added = unlisted * np.exp(sums[:, 0])
        mean = frames["listed_bits"] * (1 - unlisted) + added + 1e-12
        slope = weight / usual * (1 - bits / mean) * added
        return weight / usual @ (mean - bits * np.log(mean)), slope[:, None]

    stuck = np.concatenate([each.stuck_llrs[:20_000] for each in samples])
    overstated = minimize_scalar(lambda x: np.logaddexp(0, -stuck / x).mean(), bounds=(1, 10)).x
    weakest = np.average(frames["weakest_wrong"][wrong], weights=(weight * unlisted)[wrong])
    return {
        "MISSING": dict(zip(law.MISSING, terms, strict=True)),
        "DISTANCE": _fit(features, [law.DISTANCE], bit_loss)[0],
        "WEAKEST_SHARE": round(float(weakest), 2),
        "OVERSTATED": round(float(overstated), 2),
        "LONGEST": max(each.n for each in samples),
        "HIGHEST_ORDER": max(each.order for each in samples),
    }


_COMMENTS = {
    "MISSING": "The weights of the features in each term of the missing weight",
    "DISTANCE": "And in the logarithm of the number of bits in which a missing word differs",
    "WEAKEST_SHARE": "The chance that it differs at the weakest bit",
    "OVERSTATED": "Without a codeword, the messages overstate an LLR by this factor.",
    "LONGEST": "The frames that the law has seen",
}


def write_law(constants: dict[str, Any]) -> None:
    lines = [f'"""{law.__doc__}"""', ""]
    for name, value in constants.items():
        lines += [f"# {_COMMENTS[name]}"] if name in _COMMENTS else []
        lines.append(f"{name} = {value!r}")
    Path(law.__file__).write_text("\n".join(lines) + "\n")
    subprocess.run([sys.executable, "-m", "ruff", "format", "-q", law.__file__], check=False)


def verdicts(samples: Iterator[Sample]) -> Iterator[list[object]]:
    for each in samples:
        wrong = each.wrong_bits > 0
        frames = f"{wrong.sum()} / {np.sum(1 - each.p_correct):.0f}"
        bits = f"{each.wrong_bits.sum():,} / {each.predicted_bits.sum():,.0f}"
        yield [each.case, f"{len(wrong):,}", frames, np.sum(wrong & (each.p_correct > 0.999)), bits]


def _sample(setting: Setting) -> Sample:
    return sample(*setting)


def _fresh(seed: tuple[int, int]) -> Setting:
    case = draw_case(seed)
    return case, True, frames_for(case, _SECONDS)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--judge", action="store_true", help="keep the law as it is")
    parser.add_argument("--draw", type=int, metavar="SEED", help="judge it on fresh settings")
    options = parser.parse_args()
    with Pool(None, quietly) as pool:
        if not options.judge and options.draw is None:
            write_law(fit(pool.map(_sample, read_settings("fit"), 1)))
            subprocess.run([sys.executable, __file__, "--judge"], check=True)  # With the new law
            return
        settings = read_settings("judge")
        if options.draw is not None:
            settings = pool.map(_fresh, [(options.draw, i) for i in range(_FRESH)], 1)
        header = ["setting", "frames", "wrong / predicted", "wrong above 0.999", "bits, likewise"]
        print_table("Converged frames", header, verdicts(pool.imap(_sample, settings)))


if __name__ == "__main__":
    main()
