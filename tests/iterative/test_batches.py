"""A frame's result is the same alone and in any batch, whatever its neighbours are like."""

from types import SimpleNamespace

import numpy as np
import pytest
from frames import FIELDS
from numpy.testing import assert_allclose, assert_array_equal

import codes
import siso
from iterative import IterativeDecoder, WindowDecoder

pytestmark = pytest.mark.filterwarnings("ignore::iterative.CalibrationWarning")
CODE = codes.parse("ebch(16,7)*ebch(8,4)")


def mixed_llrs(words, rng, flips=0.1):
    """In turn: soft, hard, erased, hard with erasures, finitely erased, coarse, and known."""
    signs, noise = 1.0 - 2 * words, rng.standard_normal(words.shape)
    hard = np.where(rng.random(words.shape) < flips, -2.5, 2.5) * signs
    kept, soft = rng.random(words.shape) > 4 * flips, 2 * (signs + 0.9 * noise) / 0.81
    kinds = [soft, hard, np.where(kept, signs * np.inf, 0), hard * (noise < 1.5), 30 * signs * kept]
    kinds += [2 * np.round(soft / 4), signs * np.inf]
    return np.array([kinds[row % len(kinds)][row] for row in range(len(words))])


def mixed_memory(words, rng):
    """First-order energies: mild, strong or forbidding, each with and without hard decisions."""
    count, n = words.shape
    flips = rng.random(words.shape) < 0.1
    in_bursts = np.arange(count) % 2 == 1
    hard = (words ^ flips) * in_bursts[:, None]
    alpha = np.zeros((count, n, 2))
    alpha[..., 1] = np.where(in_bursts[:, None], 2.0, mixed_llrs(words, rng).clip(-9, 9))
    beta = np.zeros((count, n - 1, 2, 2))
    beta[:, :, 0, 1] = beta[:, :, 1, 0] = 0.2
    beta[:, 3, 0, 1] = np.resize([0.2, 60, np.inf], count)
    return siso.Energy.from_potentials(hard, alpha, beta)


def words_of(code, count, rng):
    return code.encode(rng.integers(0, 2, (count, code.k)))


class InPython:
    def __init__(self, code):
        self.decode = siso.component_for(code).decode


@pytest.mark.parametrize("make", [mixed_llrs, mixed_memory])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"schedule": "least-reliable-first"},
        {"schedule": lambda state: state.residual >= np.median(state.residual, -1, keepdims=True)},
        {"component": InPython, "max_iterations": 2, "effort": 0},
    ],
    ids=["default", "compiled schedule", "Python schedule", "Python component"],
)
def test_a_frame_does_not_depend_on_its_batch(make, options):
    rng = np.random.default_rng(1)
    shifts = rng.integers(0, 2, (14, CODE.n), np.uint8)
    channel = make(words_of(CODE, 14, rng) ^ shifts, rng)
    given = channel, 0.1 * rng.standard_normal(shifts.shape), CODE.syndrome_of(shifts)
    decoder = IterativeDecoder(CODE, **options)
    together = decoder.decode(*given)
    for row in range(14):
        alone = decoder.decode(*(each[row] for each in given))
        for field in *FIELDS, "code_extrinsic", "p_correct", "calibrated_app":
            assert_array_equal(getattr(alone, field), getattr(together, field)[row], field)


def test_hard_frames_keep_their_decoder_beside_a_soft_one():
    code, rng = codes.parse("ebch(64,45)*ebch(16,7)"), np.random.default_rng(2)
    llr = np.where(rng.random((5, code.n)) < 0.13, -1.9, 1.9)
    decoder = IterativeDecoder(code, polish=False)
    hard = decoder.decode(llr[1:])
    llr[0] += 0.01 * rng.standard_normal(code.n)
    assert_array_equal(decoder.decode(llr.reshape(5, 1, -1)).app[1:, 0], hard.app)


def test_stepping_with_new_evidence_does_not_depend_on_the_batch():
    rng = np.random.default_rng(3)
    words, decoder = words_of(CODE, 7, rng), IterativeDecoder(CODE)
    first, second, prior = mixed_llrs(words, rng), mixed_memory(words, rng), 0.5 - words

    def stepped(rows):
        state = decoder.start(first[rows])
        state.update(decoder.layers[0])
        state.set_channel(second[rows])
        state.update(decoder.layers[1])
        state.set_prior(prior[rows])
        state.update(decoder.layers[0], scale=0.5)
        return SimpleNamespace(app=state.app, messages=state.messages, end=state.result().app)

    together = stepped(slice(None))
    for row in range(7):
        for name, alone in vars(stepped(row)).items():
            assert_array_equal(alone, getattr(together, name)[row], name)


@pytest.mark.filterwarnings("ignore::siso.BudgetWarning")
@pytest.mark.parametrize("make", [mixed_llrs, mixed_memory])
@pytest.mark.parametrize(
    ("build", "notation"),
    [
        (siso.CoveredSOGRAND, "ebch(32,16)"),
        (siso.component_for, "ebch(64,45)"),
        (siso.component_for, "ebch(32,21)"),
        (siso.DualMAP, "ebch(32,26)"),
        (siso.ExactMAP, "ebch(16,11)"),
        (siso.TailCalibratedSOGRAND, "ebch(16,11)"),
    ],
)
def test_a_block_does_not_depend_on_its_batch(make, build, notation):
    code, rng = codes.parse(notation), np.random.default_rng(4)
    channel, decoder = make(words_of(code, 21, rng), rng), build(code)
    together = decoder.decode(channel)
    for row in range(21):
        alone = decoder.decode(channel[row])
        for field in "word", "found", "queries":
            assert_array_equal(getattr(alone, field), getattr(together, field)[row], field)
        for field in "app", "p_miss", "p_correct":
            assert_allclose(getattr(alone, field), getattr(together, field)[row], 1e-9, 1e-12)


def test_a_stream_does_not_depend_on_its_batch():
    code, rng = codes.staircase(codes.ebch(64, 45)), np.random.default_rng(5)
    llr = mixed_llrs(code.encode(rng.integers(0, 2, (3, 3 * code.k))), rng)
    decoder = WindowDecoder(code, passes=2)
    together = decoder.decode(llr)
    for row in range(3):
        assert_array_equal(decoder.decode(llr[row]).app, together.app[row])
