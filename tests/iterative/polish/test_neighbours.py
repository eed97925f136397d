"""A product's light neighbours, the stages for stuck frames, and the settings' lack of cliffs."""

import tracemalloc
import warnings

import numpy as np
import pytest
from frames import fewer, send, wrong
from numpy.testing import assert_array_equal

import codes
import siso
import tcsogrand
from iterative import CalibrationWarning, IterativeDecoder


def planted(code, ebn0, count, short):
    """Words, and LLRs whose noise has gone to within `short` deviations of a lightest neighbour."""
    rng, lightest = np.random.default_rng(0), codes.lightest_words(code)
    bits, root = lightest.draw(count, rng), lightest.distance**0.5
    sigma, noise = tcsogrand.noise_sigma(ebn0, code.rate), rng.standard_normal((count, code.n))
    own = np.take_along_axis(noise, bits, 1)
    own -= own.mean(axis=1, keepdims=True) + (root / sigma - short) / root
    np.put_along_axis(noise, bits, own, 1)
    words = code.encode(rng.integers(0, 2, (count, code.k)))
    return words, (1 + sigma * noise) * (1 - 2.0 * words) * 2 / sigma**2


@pytest.mark.parametrize(
    ("notation", "ebn0", "count"),
    [("ebch(64,51)^2", 3, 1000), ("ebch(16,11)^3", 2, 400), ("ebch(128,113)*ebch(32,21)", 3, 500)],
)
def test_a_frame_leaves_a_lightest_neighbour_that_is_less_likely(notation, ebn0, count):
    code = codes.parse(notation)
    words, llr = planted(code, ebn0, count, short=0.3)
    plain, polished = (IterativeDecoder(code, polish=on).decode(llr) for on in (False, True))
    before, after = ((result.word != words).any(axis=1).sum() for result in (plain, polished))
    assert before >= 40
    assert after <= before / 20


def test_with_memory_fewer_wrong_words_are_less_likely_than_the_sent_one():
    code = codes.parse("shorten(crc(182,0x43),119)*polar(32,24)")
    frames = send(code, -1.6, 1500, 0.7)

    def avoidable(result):
        behind = frames.channel.evaluate(result.word) - frames.channel.evaluate(frames.words)
        return result.converged & (behind > 1e-3)

    plain, polished = (IterativeDecoder(code, polish=on).decode(frames.channel) for on in (0, 1))
    assert fewer(avoidable(polished), avoidable(plain))


def test_a_short_frame_that_is_stuck_gets_the_word_of_the_block_search():
    code = codes.parse("random_gldpc(72,spc(6),3,seed=1)")
    frames = send(code, 3.0, 3000)
    plain, polished = (IterativeDecoder(code, polish=on).decode(frames.llr) for on in (False, True))
    best = siso.CoveredSOGRAND(codes.LinearCode(code.H)).decode(frames.llr)
    assert wrong(polished, frames).sum() <= 1.5 * wrong(best, frames).sum()
    assert fewer(wrong(polished, frames), wrong(plain, frames))
    assert_array_equal(polished.converged, code.contains(polished.word))
    assert_array_equal(polished.word, polished.app < 0)


def test_erasures_with_one_solution_are_solved():
    code, rng = codes.parse("random_gldpc(300,spc(6),3,seed=1)"), np.random.default_rng(0)
    words = code.encode(rng.integers(0, 2, (60, code.k)))
    erased = rng.random(words.shape) < 0.45
    llr = np.where(erased, 0, np.where(words, -np.inf, np.inf))
    unique = np.array([codes.LinearCode(code.H[:, each]).k == 0 for each in erased])
    plain, polished = (IterativeDecoder(code, polish=on).decode(llr) for on in (False, True))
    assert (plain.word != words)[unique].any()
    assert_array_equal(polished.word[unique], words[unique])
    assert (polished.p_correct[~unique] < 0.51).all()


class Subclass(siso.CoveredSOGRAND):
    pass


@pytest.mark.parametrize("component", [None, Subclass])
def test_frames_that_are_stuck_in_deep_fades_get_elimination(component):
    code, rng = codes.parse("ebch(128,113)^2"), np.random.default_rng(0)
    faded = rng.random((48, code.n)) < 0.156
    mean = np.where(faded, 0.01, 8 + rng.exponential(20, faded.shape))
    llr = mean + np.sqrt(2 * mean) * rng.standard_normal(faded.shape)
    rescued, left = (
        IterativeDecoder(code, component=component, effort=x).decode(llr) for x in (1, 0)
    )
    assert fewer(~rescued.converged, ~left.converged)
    assert (rescued.queries > left.queries)[~left.converged].all()


@pytest.mark.parametrize("options", [{}, {"scale": 0.7}])
@pytest.mark.parametrize("limit", [2, 19, 20])
def test_overtime_grows_evenly_with_the_limit_whatever_the_scale(limit, options):
    code = codes.parse("ebch(64,51)^2")
    result = IterativeDecoder(code, max_iterations=limit, **options).decode(send(code, -1.0, 2).llr)
    assert (result.updates == 2 * limit * len(code.checks)).all()


def test_a_known_bit_as_a_large_number_costs_the_retries_nothing():
    code = codes.parse("ebch(32,26)^2")
    frames = send(code, 1.9, 3000)
    results = []
    for size, effort in (np.inf, 4), (1e6, 4), (1e6, 0):
        frames.llr[:, 0] = np.where(frames.words[:, 0], -size, size)
        results.append(wrong(IterativeDecoder(code, effort=effort).decode(frames.llr), frames))
    assert results[1].sum() <= 1.1 * results[0].sum()
    assert fewer(results[1], results[2])


def test_changing_the_word_in_place_leaves_the_soft_output():
    code = codes.parse("ebch(16,11)^2")
    decoder, llr = IterativeDecoder(code, polish=False), send(code, 3.0, 5).llr
    changed = decoder.decode(llr)
    changed.word[:] ^= 1
    assert_array_equal(changed.p_correct, decoder.decode(llr).p_correct)


def test_the_retries_of_a_frame_take_bounded_memory():
    code = codes.parse("ebch(32,26)^2")
    llr, peaks = send(code, -3.0, 1).llr, []
    for effort in 150, 600:
        decoder = IterativeDecoder(code, effort=effort, max_iterations=1)
        decoder.decode(10 + 0 * llr)
        tracemalloc.start()
        assert decoder.decode(llr).updates[0] > 8 * (effort - 1) * 64
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]


@pytest.mark.parametrize(("factor", "word"), [(0.5, "small"), (2.5, "large")])
@pytest.mark.parametrize("rho", [0, 0.5])
def test_frames_that_do_not_fit_their_llrs_are_reported_once(factor, word, rho):
    code = codes.parse("ebch(32,26)^2")
    frames, decoder = send(code, 2.75 - 3 * rho, 100, rho), IterativeDecoder(code)
    energy = siso.Energy.gauss_markov(frames.received, frames.sigma / factor**0.5, rho)
    with pytest.warns(CalibrationWarning, match=f"too {word}") as caught:
        for _ in range(3):
            decoder.decode(energy)
    assert len(caught) == 1


@pytest.mark.parametrize("notation", ["ebch(32,26)^2", "ebch(8,4)^2", "spc(4)^3"])
@pytest.mark.parametrize("ebn0", [-3, 0, 2, 5])
def test_true_llrs_are_not_reported(notation, ebn0):
    code = codes.parse(notation)
    with warnings.catch_warnings(action="error"):
        assert IterativeDecoder(code).decode(send(code, ebn0, 60_000 // code.n).llr).p_correct.size


def test_the_law_says_once_that_a_frame_is_longer_than_any_it_has_seen():
    decoder = IterativeDecoder(codes.parse("spc(200)^2"))
    with pytest.warns(CalibrationWarning, match="not fitted on frames of over 16,384") as caught:
        assert all(decoder.decode(np.full(40_000, 9.0)).p_correct > 0 for _ in range(2))
    assert len(caught) == 1
