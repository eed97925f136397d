"""Whether a frame's probabilities come true, on codes that the law was not fitted on."""

from pathlib import Path

import numpy as np
import pytest
from brute_force import bit_llrs
from frames import fewer, send, wrong
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, softmax
from scipy.stats import mannwhitneyu

import codes
import siso
import tcsogrand
from iterative import CalibrationWarning, IterativeDecoder
from iterative._polish.survey import NEG_LOG_POSTERIOR
from siso._contract import as_energy, explain

CODE = codes.parse("ebch(16,11)^2")
FITTED = Path(__file__).parents[3] / "benchmarks" / "law.csv"


def unseen(notation):
    assert f'fit,"{notation}"' not in FITTED.read_text()
    return codes.parse(notation)


def assert_comes_true(result, frames, auc=0.93, bits=1.5):
    risk, lost = 1 - result.p_correct[result.converged], wrong(result, frames)[result.converged]
    assert lost.sum() > 40 and 1 / 2 < risk.sum() / lost.sum() < 2
    assert mannwhitneyu(risk[lost], risk[~lost]).statistic > auc * lost.sum() * (~lost).sum()
    llr = (result.calibrated_app * (1 - 2.0 * frames.words))[result.converged]
    errors = np.sum(llr < 0) + np.sum(llr == 0) / 2
    assert 1 / bits < expit(-abs(llr)).sum() / errors < bits
    assert not result.p_correct[~result.converged].any()


@pytest.mark.parametrize(
    ("notation", "ebn0_db", "rho", "count"),
    [
        ("shorten(ebch(32,26),6)^2", 1.9, 0, 8000),
        ("shorten(ebch(32,26),10)^2", 0.0, 0.5, 6000),
        ("bch(31,21)*hamming(15,11)", 1.5, 0, 5000),
        ("reed_muller(1,4)^2", 1.6, 0, 5000),
    ],
)
def test_predicted_errors_match_the_counted_ones(notation, ebn0_db, rho, count):
    code = unseen(notation)
    frames = send(code, ebn0_db, count, rho)
    assert_comes_true(IterativeDecoder(code).decode(frames.channel), frames)


def test_it_holds_without_polishing_and_for_a_schedule_of_ones_own():
    code = unseen("ebch(16,11)*hamming(15,11)")
    frames = send(code, 1.75, 4000)
    assert_comes_true(IterativeDecoder(code, polish=False).decode(frames.llr), frames, bits=2)
    frames = send(CODE, 1.75, 4000)
    state = IterativeDecoder(CODE).start(frames.llr)
    for layer in 10 * state.decoder.layers[::-1]:
        state.update(layer)
    with pytest.warns(CalibrationWarning, match="by hand"):
        assert_comes_true(state.result(), frames)


@pytest.mark.parametrize(
    "notation", ["qc_gldpc(768,ebch(16,11))", "random_gldpc(420,hamming(15,11))"]
)
def test_a_code_without_near_codewords_raises_no_false_alarm(notation):
    code = unseen(notation)
    frames = send(code, 1.75, 2000)
    result = IterativeDecoder(code).decode(frames.llr)
    assert result.iterations.mean() > 4 and not (wrong(result, frames) & result.converged).any()
    assert (1 - result.p_correct[result.converged]).sum() < 1


@pytest.mark.parametrize(
    ("notation", "rho"), [("ebch(8,4)*spc(4)", 0), ("hamming(7,4)*spc(4)", 0.5)]
)
def test_a_small_product_is_near_its_exact_posterior(notation, rho):
    code = codes.parse(notation)
    frames = send(code, 2.0 - 3 * rho, 400, rho)
    energy = frames.channel if rho else siso.Energy.from_llr(frames.llr)
    result = IterativeDecoder(code).decode(energy)
    words = code.encode(np.arange(code.size)[:, None] >> np.arange(code.k) & 1)
    energies = np.array([energy[index].evaluate(words) for index in range(400)])
    exact = (softmax(-energies, axis=1) * (words == result.word[:, None]).all(axis=2)).sum(axis=1)
    assert abs(result.p_correct - exact).mean() < 0.03
    assert (1 - result.p_correct).sum() == pytest.approx((1 - exact).sum(), rel=0.35)
    exact_bits = np.array([bit_llrs(words, -row) for row in energies[:100]])
    assert abs(expit(result.calibrated_app[:100]) - expit(exact_bits)).mean() < 0.02


def test_nothing_received_gives_a_defined_answer_that_is_not_trusted():
    result = IterativeDecoder(CODE).decode(np.zeros(CODE.n))
    assert not result.word.any() and not result.app.any() and result.p_correct < 1e-6
    assert abs(result.calibrated_app).max() < 1e-6


def test_llrs_of_too_large_a_scale_do_not_make_right_frames_doubtful():
    frames = send(CODE, 3.0, 300)
    with pytest.warns(CalibrationWarning, match="too large"):
        result = IterativeDecoder(CODE).decode(16 * frames.llr)
    assert np.median(result.p_correct) > 0.99


def test_reading_the_soft_output_changes_nothing_and_known_bits_stay_known():
    frames = send(CODE, 1.0, 200)
    frames.llr[:, 0] = np.where(frames.words[:, 0], -np.inf, np.inf)
    result = IterativeDecoder(CODE, polish=False).decode(frames.llr)
    word, calibrated = result.word.copy(), result.calibrated_app
    assert_array_equal(result.word, word)
    assert (calibrated * (1 - 2.0 * word) >= 0).all()
    assert_array_equal(calibrated[:, 0], frames.llr[:, 0])
    assert_allclose(result.code_extrinsic[:, 1:], result.app[:, 1:] - frames.llr[:, 1:], atol=1e-5)


def test_more_effort_removes_errors():
    code = codes.parse("ebch(32,26)^2")
    frames = send(code, 0.25, 2500, 0.5)
    more, usual = (IterativeDecoder(code, effort=x).decode(frames.channel) for x in (8, 1))
    assert fewer(wrong(more, frames), wrong(usual, frames))


def test_halved_llrs_are_noticed_at_a_low_rate_too():
    code = codes.parse("reed_muller(1,4)*ebch(16,11)")
    with pytest.warns(CalibrationWarning, match="too small"):
        IterativeDecoder(code).decode(send(code, 1.5, 300).llr / 2)


@pytest.mark.parametrize("name", ["awgn", "gauss-markov:0.5", "isi:0.8,0.5,0.3", "markov:0.02,0.3"])
def test_the_surveys_posterior_of_a_word_is_close_to_the_exact_one(name):
    code, channel = codes.parse("ebch(16,11)^2"), tcsogrand.parse_channel(name)
    words = code.encode(np.random.default_rng(0).integers(2, size=(20, code.k)))
    sigma = None if name.startswith("markov") else 0.5
    energy = as_energy(channel.energy(channel.transmit(words, sigma, seed=1)), code.n)
    result = IterativeDecoder(code).decode(energy)
    found, done = result._batches[0].frames.findings[:, NEG_LOG_POSTERIOR], result.converged
    assert done.sum() > 10
    assert found[done] == pytest.approx(explain(energy, result.word)[0][done], abs=0.5)
