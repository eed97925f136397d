"""`calibrated` fits the soft output to a decoder without sent words. Other decoders say so."""

import pickle
import warnings
from functools import partial

import numpy as np
import pytest
from brute_force import all_words
from frames import assert_same, send, wrong
from numpy.testing import assert_array_equal
from scipy.special import expit, softmax
from scipy.stats import chisquare

import codes
import siso
import tcsogrand
from iterative import CalibrationWarning, IterativeDecoder
from iterative._confidence.drawn import DrawnFrames
from siso._contract import draw_words

CODE = codes.parse("hamming(15,11)*ebch(8,4)")
FRAMES = send(CODE, 1.0, 200)


@pytest.fixture(scope="module")
def calibrated():
    return IterativeDecoder(CODE, scale=0.3).calibrated(FRAMES.llr)


@pytest.mark.parametrize(
    "energy",
    [
        siso.Energy.from_llr([0.3, -1, np.inf, 0, 2]),
        siso.Energy.isi([0.2, -0.4, 1.1, 0.3, -0.2], 0.9, [0.4, 0.8, 0.4]),
        siso.Energy.gauss_markov([0.2, 400, -0.1, 0.3], 1.2, 0.6).scatter([4, 0, 3, 1], 5),
        siso.Energy.binary_markov([0, 1, 1, 0, 1], 0.3, 1.0),
    ],
    ids=["known and erased", "ISI", "strong, interleaved and punctured", "forbidden"],
)
def test_drawn_words_follow_the_exact_posterior(energy):
    prior, words, count = np.array([0.5, 0, 0, -0.7, 0]), all_words(5), 20_000
    expected = count * softmax(-energy.with_prior(prior).evaluate(words))
    drawn = draw_words(energy, np.tile(prior, (count, 1)), np.random.default_rng(0))
    seen, possible = (drawn[:, None] == words).all(axis=2).sum(axis=0), expected > 1e-9
    assert not seen[~possible].any()
    assert chisquare(seen[possible], expected[possible]).pvalue > 1e-4


def test_drawn_frames_fail_as_often_as_sent_ones_with_every_kind_of_bit():
    """Punctured bits tie, so a draw whose right word were zero would fail too seldom."""
    whole = codes.parse("hamming(7,4)*spc(4)")
    code = codes.TannerCode.from_parity_matrix(whole.H, punctured=[0, 1, 7], shortened=[16])
    frames, rng = send(code, 4.0, 4000, rho=0.5), np.random.default_rng(1)
    prior = 0.5 * (1 - 2.0 * frames.words) + rng.standard_normal(frames.words.shape)
    prior[:, [0, 1, 7]] = 0
    decoder = IterativeDecoder(code, polish=False, max_iterations=1)
    sent = wrong(decoder.decode(frames.channel, prior), frames).sum()
    received, right = DrawnFrames(code, frames.channel, prior, rng).take(4000)
    drawn = (decoder._decode(received).word != right ^ received.shift).any(axis=1).sum()
    assert sent > 100 and abs(drawn - sent) < 4 * np.sqrt(sent + drawn)


@pytest.mark.parametrize(
    ("channel", "ebn0", "options"),
    [
        ("awgn", 1.5, {"scale": 0.3, "effort": 0}),
        ("isi:0.407,0.815,0.407", 3.5, {"schedule": "flooding", "polish": False}),
        ("markov:0.03,0.25", None, {"component": "chase-pyndiah", "polish": False}),
    ],
)
def test_calibrated_frames_and_bits_come_true_with_the_same_words(channel, ebn0, options):
    model, rng = tcsogrand.parse_channel(channel), np.random.default_rng(2)
    words = CODE.encode(rng.integers(0, 2, (4000, CODE.k)))
    sigma = ebn0 and tcsogrand.noise_sigma(ebn0, CODE.rate)
    evidence = model.energy(model.transmit(words, sigma, seed=rng))
    plain = IterativeDecoder(CODE, **options)
    result = plain.calibrated(evidence[:500]).decode(evidence)
    assert_same(plain.decode(evidence[:300]), result, slice(300))
    bits, done = (result.word != words).sum(axis=1), result.converged
    predicted = expit(-abs(result.calibrated_app)).sum(axis=1)
    assert np.count_nonzero(bits[done]) > 100 and not result.p_correct[~done].any()
    assert 1 / 1.4 < np.count_nonzero(bits[done]) / (1 - result.p_correct[done]).sum() < 1.4
    assert 1 / 1.4 < bits[done].sum() / predicted[done].sum() < 1.4
    assert 1 / 1.4 < bits.sum() / predicted.sum() < 1.4


def test_a_component_in_python_and_a_coset_are_calibrated_on_one_frame():
    class InPython:
        def __init__(self, code):
            self.decode = siso.ExactMAP(code).decode

    code = codes.parse("spc(4)^2")
    coset = codes.Coset(code, np.eye(16, dtype=np.uint8)[0])
    decoder = IterativeDecoder(coset, component=InPython, max_iterations=3, effort=0)
    fitted = decoder.calibrated(np.linspace(0.5, 3, 16), frames=400)
    assert (fitted.calibration.frames, decoder.calibration) == (400, None)
    assert coset.contains((result := fitted.decode(np.linspace(0.5, 3, 16))).word)
    assert 0 < result.p_correct < 1


def test_too_few_wrong_frames_keep_the_law_and_say_so():
    decoder, llr = IterativeDecoder(CODE), send(CODE, 7, 50).llr
    with pytest.warns(CalibrationWarning, match="stays as it was: 0 of 500 drawn frames"):
        kept = decoder.calibrated(llr, frames=500)
    assert kept.calibration is None
    assert_array_equal(kept.decode(llr).p_correct, decoder.decode(llr).p_correct)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"channel": np.empty((0, CODE.n))}, "holds no frames"),
        ({"channel": np.ones(7)}, "length 7"),
        ({"channel": FRAMES.llr, "prior": np.zeros((3, CODE.n))}, "prior"),
        ({"channel": FRAMES.llr, "frames": 0}, "frames"),
        ({"channel": FRAMES.llr, "seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        IterativeDecoder(CODE).calibrated(**arguments)


def test_a_calibration_pickles_and_repeats_with_its_seed(calibrated):
    again = IterativeDecoder(CODE, scale=0.3).calibrated(FRAMES.llr)
    assert again.calibration == calibrated.calibration and "calibrated" in repr(again)
    copy = pickle.loads(pickle.dumps(calibrated))
    assert_array_equal(copy.decode(FRAMES.llr).p_correct, calibrated.decode(FRAMES.llr).p_correct)


def test_simulate_predicts_only_with_a_calibration_and_its_file_notices_one(calibrated, tmp_path):
    run, plain = partial(tcsogrand.simulate, CODE, "awgn", 1.0), IterativeDecoder(CODE, scale=0.3)
    (before,) = run(decoder=plain, frames=1500, out=tmp_path / "plain.csv")
    (after,) = run(decoder=calibrated, frames=1500, out=tmp_path / "fitted.csv")
    assert np.isnan(before.predicted_errors) and before.frame_errors == after.frame_errors
    assert 1 / 1.4 < after.undetected_errors / after.predicted_errors < 1.4
    assert run(decoder=calibrated, frames=1600, out=tmp_path / "fitted.csv")[0].frames == 1600
    for decoder, name in (plain, "fitted.csv"), (calibrated, "plain.csv"):
        with pytest.raises(ValueError, match="made with other settings"):
            run(decoder=decoder, frames=1700, out=tmp_path / name)
    with pytest.warns(CalibrationWarning, match="another scale"):  # The run has not used it up.
        plain.decode(FRAMES.llr).p_correct  # noqa: B018


@pytest.mark.parametrize(
    ("notation", "options", "reason"),
    [
        ("ebch(8,4)^2", {"scale": 0.3}, "another scale"),
        ("ebch(8,4)^2", {"effort": 8}, "effort=8"),
        ("ebch(8,4)^2", {"component": "chase-pyndiah"}, "other components"),
        ("ebch(8,4)^2", {"schedule": "flooding"}, "another schedule"),
        ("ebch(8,4)^2", {"schedule": "least-reliable-first"}, "another schedule"),
        ("ebch(8,4)^2", {"schedule": [[("row", row) for row in range(8)]]}, "another schedule"),
        ("puncture(ebch(8,4)^2,0:2)", {}, "punctured bits"),
        ("qc_gldpc(4608,ebch(16,11))", {}, "distance is only guessed"),
    ],
)
def test_a_decoder_that_the_law_has_not_seen_warns_once_when_it_is_read(notation, options, reason):
    code = codes.parse(notation)
    decoder = IterativeDecoder(code, **options)
    results = [decoder.decode(np.full(code.n, 5.0)) for _ in range(2)]
    with pytest.warns(CalibrationWarning, match=f"{reason}.*decoder.calibrated") as caught:
        assert all(each.p_correct > 0 and each.calibrated_app.size for each in results)
    assert [(str(each.message), each.filename) for each in caught] == [
        (results[1].caveat, __file__)
    ]


def test_defaults_that_are_spelled_out_and_the_decoders_own_steps_give_no_warning():
    usual = IterativeDecoder(CODE)
    spelled = IterativeDecoder(CODE, component=siso.component_for, schedule=usual.layers)
    state = spelled.start(FRAMES.llr)
    for layer in 2 * spelled.layers:
        state.update(layer)
    with warnings.catch_warnings(action="error"):
        assert state.result().p_correct.any() and spelled.decode(FRAMES.llr).p_correct.any()
    assert not IterativeDecoder(codes.parse("spc(4)^2"), scale=1).decode(np.ones(16)).caveat
    state.update(spelled.layers[1])
    assert "steps taken by hand" in state.result().caveat


def test_a_calibration_says_when_it_no_longer_applies(calibrated):
    decoder = pickle.loads(pickle.dumps(calibrated))
    assert "on soft input, not on hard input" in decoder.decode(2 * np.sign(FRAMES.llr[0])).caveat
    decoder.polish = False
    assert "has changed" in decoder.decode(FRAMES.llr[0]).caveat
