"""A small part of benchmarks/survey.py: its errors, since a test must not depend on time."""

import sys
from pathlib import Path

import numpy as np
import pytest

import codes
import iterative
import siso

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))

from bounded_distance import BoundedDistance, BoundedDistanceWindow
from survey import CASES, MORE_ERRORS, Run
from survey_cases import Case, Frames, default_decoder, read_cases


def is_small(case):
    code = codes.parse(case.code)
    return type(code) is codes.LinearCode and code.n <= 128 and code.n - code.k <= 32


def errors(decoder, frames):
    return frames.wrong(decoder.decode(frames.evidence).word).sum()


def test_a_case_is_poor_by_its_errors_or_by_its_time():
    default = Run("default", 60, 1.0)
    assert Run("fewer", 39, 10.0).beats(default) and Run("faster", 60, 0.3).beats(default)
    for errors, seconds in (40, 1.0), (0, 11.0), (61, 0.1), (60, 0.4):
        assert not Run("other", errors, seconds).beats(default)


def test_the_survey_has_200_cases():
    assert len(set(read_cases(CASES))) >= 200


@pytest.mark.parametrize("case", list(filter(is_small, read_cases(CASES)[:60])), ids=str)
def test_short_blocks_are_near_maximum_likelihood(case):
    code = codes.parse(case.code)
    frames = Frames(code, case, 1500, seed=0)
    word = default_decoder(code).decode(frames.evidence).word
    assert 0 < frames.wrong(word).sum() <= MORE_ERRORS * frames.ml_errors(word)


@pytest.mark.parametrize(
    "case",
    [
        Case("shorten(ebch(32,21),16)^2", "bec:0.85", "bpsk", None),
        Case("shorten(ebch(32,21),8)*ebch(16,11)", "rayleigh", "qam16", 4.5),
        Case("polar(32,20)*spc(8)", "gauss-markov:0.5", "bpsk", 0.0),
    ],
    ids=str,
)
def test_a_product_is_about_as_good_as_with_exact_components(case):
    code = codes.parse(case.code)
    frames = Frames(code, case, 100, seed=0)
    exact = errors(iterative.IterativeDecoder(code, component=siso.ExactMAP), frames)
    assert 3 < exact < 60 and errors(default_decoder(code), frames) <= MORE_ERRORS * exact


@pytest.mark.parametrize("passes", [1, 2, 6])
@pytest.mark.parametrize(
    ("notation", "crossover"),
    [
        ("ebch(128,106)^2", 0.032),
        ("shorten(ebch(256,239),176)^2", 0.035),
        ("bch(63,39)*ebch(32,16)", 0.085),
        ("staircase(ebch(128,106))", 0.03),
    ],
)
def test_on_hard_decisions_it_beats_iterated_bounded_distance_decoding(notation, crossover, passes):
    code = codes.parse(notation)
    if isinstance(code, codes.CoupledCode):
        count, theirs = 2, BoundedDistanceWindow(code, passes)
        ours = iterative.WindowDecoder(code, passes=passes)
    else:
        count, theirs = 20, BoundedDistance(code, passes)
        ours = iterative.IterativeDecoder(code, max_iterations=passes, polish=False)
    frames = Frames(code, Case(notation, f"bsc:{crossover}", "bpsk", None), count, seed=0)
    raw = np.sum(frames.evidence.hard_bits != frames.words)
    left = [np.sum(each.decode(frames.evidence).word != frames.words) for each in (ours, theirs)]
    assert left[0] <= left[1] < raw
