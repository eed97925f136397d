"""The covered set as users meet it: its defaults, its limits, and its own loop."""

import dataclasses
import pickle

import numpy as np
import pytest
from frames import send, wrong
from numpy.testing import assert_allclose, assert_array_equal

import codes
import siso
from iterative import IterativeDecoder
from siso import CoveredSOGRAND, Energy

FIELDS = "word", "found", "app", "extrinsic", "code_extrinsic", "p_miss", "p_correct", "queries"


@pytest.mark.parametrize(
    ("notation", "ebn0_db", "rho", "count"),
    [
        ("ebch(128,106)", 3.5, 0, 8000),
        ("bch(127,64)", 1.0, 0, 1000),
        ("random_linear(64,44,seed=1)", 0.0, 0.5, 4000),
        ("random_linear(48,40,seed=2)", 1.0, 0.6, 6000),
    ],
)
def test_a_block_decodes_well_and_p_correct_counts_its_errors(notation, ebn0_db, rho, count):
    code = codes.parse(notation)
    frames = send(code, ebn0_db, count, rho)
    out = CoveredSOGRAND(code).decode(frames.channel)
    energy = frames.channel if rho else Energy.from_llr(frames.llr)
    errors, less_likely = (
        wrong(out, frames).sum(),
        energy.evaluate(out.word) > energy.evaluate(frames.words),
    )
    assert errors > 100 and less_likely.sum() < 0.1 * errors
    assert (1 - out.p_correct).sum() == pytest.approx(errors, rel=0.25)


@pytest.mark.parametrize(
    ("notation", "ebn0_db", "count", "most"),
    [
        ("ebch(32,16)^2", 0.6, 1000, 6e-2),
        ("ebch(32,11)^2", 1.0, 500, 3e-2),
        ("reed_muller(1,5)^2", 2.0, 4000, 1.5e-2),
        ("bch(127,64)^2", 2.5, 60, 0),
        ("ebch(256,231)^2", 3.3, 20, 0),
        ("shorten(ebch(512,493),312)^2", 3.1, 40, 0),
    ],
)
def test_products_of_low_rate_decode_by_default(notation, ebn0_db, count, most):
    code = codes.parse(notation)
    frames = send(code, ebn0_db, count)
    assert wrong(IterativeDecoder(code).decode(frames.llr), frames).mean() <= most


def test_a_code_with_over_64_checks_keeps_its_known_bits():
    code = codes.random_linear(90, 12, seed=1)
    frames = send(code, 1.0, 50)
    frames.llr[:, :3] = np.where(frames.words[:, :3], -np.inf, np.inf)
    out, exact = (kind(code).decode(frames.llr) for kind in (CoveredSOGRAND, siso.ExactMAP))
    assert_array_equal(out.word, exact.word)
    assert_allclose(out.app, exact.app, atol=2e-3)


@pytest.mark.parametrize("notation", ["ebch(32,26)", "hamming(7,4)", "bch(63,51)", "golay(23)"])
@pytest.mark.parametrize("factor", [1, 40])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_plain_array_gives_what_its_energy_gives(notation, factor, dtype):
    code = codes.parse(notation)
    llr = (factor * send(code, 2, 70).llr).astype(dtype).reshape(7, 10, -1).swapaxes(0, 1)
    prior = np.random.default_rng(1).standard_normal(llr.shape).astype(dtype)
    decoder = CoveredSOGRAND(code)
    quick, general = decoder.decode(llr, prior), decoder.decode(Energy.from_llr(llr), prior)
    llr[...] = prior[...] = 0  # The output must not look at them later.
    for copy in pickle.loads(pickle.dumps(quick)), dataclasses.replace(quick), quick:
        for field in FIELDS:
            assert_allclose(getattr(copy, field), getattr(general, field), rtol=1e-4, atol=1e-3)
            assert getattr(copy, field).dtype == getattr(general, field).dtype


def test_a_plain_array_is_still_checked():
    decoder, llr = CoveredSOGRAND(codes.ebch(16, 11)), np.ones((40, 16), np.float32)
    llr[37, 3] = -np.inf
    assert decoder.decode(llr).word[37, 3] == 1
    with pytest.raises(ValueError, match="opposite signs"):
        decoder.decode(llr, -llr)
    llr[37, 3] = np.nan
    with pytest.raises(ValueError, match=r"NaN at index \[37, 3\]"):
        decoder.decode(llr)


@pytest.mark.parametrize(
    ("notation", "settings", "remedy"),
    [
        ("ebch(256,239)", {"weak_bits": 30, "listing": "table"}, "lower weak_bits"),
        ("ebch(256,223)", {"flips": 4, "listing": "table"}, "lower flips"),
        ("bch(127,64)", {"flips": 7}, "lower flips"),
        ("bch(127,64)", {"flips": 2, "eta": 1e-6}, "settings of one kind"),
        ("bch(127,64)", {"flips": 2, "listing": "auto"}, "leave them out"),
    ],
)
def test_what_would_be_too_large_is_refused_at_once(notation, settings, remedy):
    with pytest.raises(ValueError, match=remedy):
        CoveredSOGRAND(codes.parse(notation), **settings)


@pytest.mark.parametrize("kind", [siso.VectorSOGRAND, siso.TailCalibratedSOGRAND])
def test_a_decoder_that_cannot_serve_a_code_warns_once_and_names_one_that_can(kind):
    code = codes.reed_muller(1, 5)
    with pytest.warns(UserWarning, match="CoveredSOGRAND") as caught:
        decoder = kind(code)
        for _ in range(2):
            decoder.decode(send(code, 0, 20).llr)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "notation", ["ebch(16,11)", "ebch(16,7)", "crc(24,0x43)", "reed_muller(1,4)"]
)
def test_the_chosen_component_is_the_engines_and_about_as_good_as_exact_map(notation):
    code = codes.product(*[codes.parse(notation)] * 2)
    (chosen,) = IterativeDecoder(code).components.values()
    assert repr(chosen) == repr(siso.component_for(code.factors[0]))
    frames = send(code, 1.25, 600)
    ours, exact = (
        wrong(IterativeDecoder(code, component=each, polish=False).decode(frames.llr), frames).sum()
        for each in (None, siso.ExactMAP)
    )
    assert exact > 20 and ours < 1.2 * exact
