"""The agreement test: it passes honest reruns at its stated rate, and it can fail."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import codes
from tcsogrand import GaussMarkov
from tcsogrand._paper import report
from tcsogrand._paper.comparison import Published, compare, compare_all, published_figures
from tcsogrand._paper.estimates import CalibrationError, Crossing, Mean, Percentile, Rate, Study
from tcsogrand._paper.experiments import EXPERIMENTS
from tcsogrand._paper.methods import FIRST_HIT
from tcsogrand._paper.runner import run

SHARED = Path(__file__).parents[4] / "shared"
ONE_CODE = Study(5000, 1)


def errors(rng, draws, frames, rate=0.1, spread=0.2):
    return rng.random((draws, frames)) < rate * rng.lognormal(0, spread, (draws, 1))


def queries(rng, draws, frames, spread=0.1):
    return rng.exponential(100, (draws, frames)) * rng.lognormal(0, spread, (draws, 1))


def figure(text, metric="bler"):
    return Published("rho", "Exact-Markov", 0.5, metric, text, ONE_CODE, "a test")


@pytest.mark.parametrize(
    ("sample", "estimate", "statistic"),
    [
        (errors, Rate, np.mean),
        (lambda *size: errors(*size, rate=5e-3, spread=0), Rate, np.mean),
        (queries, Mean, np.mean),
        (lambda *size: queries(*size, spread=0), Mean, np.mean),
        (queries, lambda values: Percentile(values, 0.01), lambda q: np.quantile(q, 0.99)),
    ],
)
def test_a_study_on_one_code_lands_in_the_expected_range(sample, estimate, statistic):
    rng, inside = np.random.default_rng(0), []
    for _ in range(300):
        low, high = estimate(sample(rng, 20, 250)).rerun(ONE_CODE, 0.8)
        inside.append(low <= statistic(sample(rng, 1, 5000)) <= high)
    assert 0.68 < np.mean(inside) < 0.94


@pytest.mark.parametrize(
    ("sample", "estimate", "truth"),
    [(errors, Rate, 0.1 * np.exp(0.2**2 / 2)), (queries, Mean, 100 * np.exp(0.1**2 / 2))],
)
def test_the_interval_covers_the_mean_over_codes(sample, estimate, truth):
    rng = np.random.default_rng(1)
    ranges = [estimate(sample(rng, 20, 250)).interval() for _ in range(500)]
    assert 0.9 < np.mean([low <= truth <= high for low, high in ranges]) < 0.98


def test_figures_that_are_off_disagree():
    rng = np.random.default_rng(2)
    rate = Rate(rng.permutation(np.arange(5000) < 500).reshape(20, 250))
    verdicts = [compare(figure(text), rate).agrees for text in ("0.050", "0.105", "0.160")]
    assert verdicts == [False, True, False]
    counts = queries(rng, 20, 250, spread=0)
    for ours, truth in (Mean(counts), 100), (Percentile(counts, 0.01), 460.5):
        verdicts = [compare(figure(f"{truth * by:.1f}"), ours).agrees for by in (0.7, 1, 1.4)]
        assert verdicts == [False, True, False]


def test_no_errors_agree_with_a_few_but_not_with_many():
    none = Rate(np.zeros((20, 250), bool))
    verdicts = [compare(figure(text), none).agrees for text in ("0.0000", "0.0004", "0.0030")]
    assert verdicts == [True, True, False]


def test_rounding_is_allowed_for_and_work_is_not_compared():
    ours = Mean(np.full((20, 10), 3.14))
    assert compare(figure("3.1", "queries"), ours).agrees is True
    assert compare(figure("3.10", "queries"), ours).agrees is False
    assert compare(figure("99", "c_sw"), ours).agrees is None


def test_the_calibration_error_is_the_ece():
    estimated = np.array([[0.5, 0.5, 0.02], [0.5, 0.5, 0.02]])
    happened = np.array([[1, 1, 0], [1, 0, 0]], bool)
    assert CalibrationError(estimated, happened).value == pytest.approx((4 * 0.25 + 2 * 0.02) / 6)


def test_interpolation_turns_the_papers_error_rates_into_its_crossings():
    curve = [Rate((np.arange(10_000) < count).reshape(500, 20).T) for count in (4664, 1176, 99, 5)]
    places = [
        Crossing([1, 2, 3, 4], curve, target).value for target in (0.9, 0.1, 0.01, 1e-3, 1e-4)
    ]
    assert np.round(places, 2).tolist() == [-np.inf, 2.07, 3.00, 3.77, np.inf]
    crossing = Crossing([1, 2, 3, 4], curve, 0.1)
    assert [compare(figure(text), crossing).agrees for text in ("2.07", "2.26")] == [True, False]


def test_a_wrong_decoder_is_caught_and_reported():
    right = EXPERIMENTS["mismatch"]
    blind = {x: replace(point, model=GaussMarkov(0)) for x, point in right.points.items()}
    outcome = run(replace(right, points=blind), 25, 0, lambda: None)
    comparisons = compare_all(outcome)
    verdicts = {each.x: each.agrees for each in comparisons if each.metric == "bler"}
    assert verdicts == {0: True, 0.25: False, 0.5: False, 0.75: False, 0.9: False}
    text = report.report([], comparisons, 0, False)
    assert "## Disagreements" in text
    assert text.count("**no**") == sum(each.agrees is False for each in comparisons)


def test_an_unprotected_bit_explains_the_archives_outlier():
    def weak_code(n, k, seed):
        checks = codes.random_linear(n, k, seed=seed).H.copy()
        checks[:, k // 2] = 0
        return codes.LinearCode(checks)

    sweep = EXPERIMENTS["query-limit"]
    usual = replace(sweep, points={10_000: sweep.points[10_000]}, methods=(FIRST_HIT,))
    (outlier,) = (each for each in published_figures() if each.note)
    ranges = [
        run(each, 1000, 0, lambda: None).cells[0].estimates["bler"].interval()
        for each in (usual, replace(usual, ensemble=weak_code))
    ]
    assert ranges[0][1] < ranges[1][0]
    assert ranges[1][0] - 0.004 < float(outlier.text) < ranges[1][1] + 0.004  # Its own interval.


@pytest.mark.skipif(not SHARED.exists(), reason="the paper's source, ../shared, is absent")
def test_every_number_in_the_papers_tables_is_a_published_figure():
    paper = (SHARED / "paper.tex").read_text()
    paper = re.sub(r"\{?\\times\}?10\^\{?(-?\d)\}?", r"e\1", paper)
    bodies = re.findall(r"\\midrule(.*?)\\bottomrule", paper, re.DOTALL)
    settings = [4, 1, 1, 1, 1, 1, 2, 1, 1]  # The leading columns of each table.
    numerals = "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX"
    for numeral, body, skipped in zip(numerals, bodies, settings, strict=True):
        rows = [row.split("&")[skipped:] for row in body.split("\\\\")]
        printed = [float(cell.strip("$ \n")) for row in rows for cell in row]
        stored = [f for f in published_figures() if f.source.split()[:2] == ["Table", numeral]]
        assert sorted(printed) == sorted(float(each.text) for each in stored)
    for each in published_figures():
        assert each.source.startswith(("archive", "Table")) or each.text in paper
