"""Every decoder on degenerate codes and extreme LLRs: a right answer or a clear error."""

import pickle
from functools import partial

import numpy as np
import pytest
from brute_force import all_words
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import codes
import siso
from _tcsogrand.threads import serial
from siso._covered.choice.cover import Cover


def through_an_oracle(code, **options):
    oracle = codes.OracleCode(code.n, code.size, code.contains)
    return siso.TailCalibratedSOGRAND(oracle, **options)


def searching(code, **options):
    """With the least first stage. The usual one leaves the search nothing to do on a small code."""
    decoder = siso.CoveredSOGRAND(code, **options)
    decoder._firsts = dict.fromkeys(np.ndindex(2, 2), Cover("table", 0, 0))
    return decoder


DECODERS = {
    "ordered": siso.TailCalibratedSOGRAND,
    "threshold": partial(siso.TailCalibratedSOGRAND, exact_stop=False),
    "oracle": through_an_oracle,
    "covered": siso.CoveredSOGRAND,
    "search": searching,
    "table": partial(siso.CoveredSOGRAND, listing="table"),
    "elimination": partial(siso.CoveredSOGRAND, listing="elimination"),
    "vector": siso.VectorSOGRAND,
    "exact": siso.ExactMAP,
    "chase": siso.ChasePyndiah,
    "memoryless": siso.MemorylessSOGRAND,
    "hamming": siso.HammingGRAND,
    "orbgrand": siso.ORBGRAND,
    "orbgrand-ai": partial(siso.ORBGRANDAI, block_size=3),
    "block product": partial(siso.ExactBlockProduct, block_size=3),
}
MOST_LIKELY = {"ordered", "threshold", "oracle", "exact"}
FIXED = {"table", "elimination", "vector", "exact", "chase"}  # They take no budget.
MAY_FAIL = {"table", "vector", "chase"}
EXTREMES = [0.0, 1.0, 1.0, 2.5, 5e-324, 1e-30, 60.0, 800.0, 1e6, 1e40, 1.7e308, np.inf]
every_decoder = pytest.mark.parametrize("name", DECODERS)
seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)


@st.composite
def hard_blocks(draw):
    """A small code with any defect, an energy with or without memory, and a prior."""
    n = draw(st.integers(1, 7))
    checks = draw(arrays(np.uint8, (draw(st.integers(1, n + 2)), n), elements=st.integers(0, 1)))
    sizes = draw(st.lists(st.sampled_from(EXTREMES), min_size=1, max_size=3))
    values = st.sampled_from([sign * size for size in sizes for sign in (1, -1)])
    llr = np.array(draw(st.lists(values, min_size=n, max_size=n)))
    p_one = draw(st.sampled_from([None, None, [0.5, 0.5], [0.1, 0.0], [1e-200, 0.3, 0.3, 0.9]]))
    if p_one is None:
        return codes.LinearCode(checks), siso.Energy.from_llr(llr), np.zeros(n)
    hard = draw(arrays(np.uint8, n, elements=st.integers(0, 1)))
    return codes.LinearCode(checks), siso.Energy.markov(hard, p_one), llr


def assert_well_formed(out, code):
    assert np.isin(out.word, (0, 1)).all()
    assert np.all(code.contains(out.word) | ~out.found)
    assert np.all(out.queries >= 0)
    if isinstance(out, siso.SoftOutput):
        assert not np.isnan([out.app, out.extrinsic, out.code_extrinsic]).any()
        for probability in (out.p_miss, 0 if out.p_correct is None else out.p_correct):
            assert np.all((probability >= 0) & (probability <= 1))


@pytest.mark.filterwarnings("error", "ignore:.* cannot serve")
@every_decoder
@seeded
@given(hard_blocks())
def test_small_hard_blocks_are_decoded_rightly(name, block):
    code, energy, prior = block
    out = DECODERS[name](code).decode(energy, prior)
    assert_well_formed(out, code)
    words = all_words(code.n)
    total = prior if energy.order else np.asarray(energy)
    known = np.isinf(total)
    fits = (words[:, known] == (total[known] < 0)).all(axis=1)
    with np.errstate(over="ignore"):
        costs = energy.with_prior(prior.clip(-1e290, 1e290)).evaluate(words)
    allowed = code.contains(words) & fits
    if energy.order:
        allowed &= np.isfinite(energy.evaluate(words))
    if out.found and (energy.order == 0 or np.isfinite(energy.evaluate(words[fits])).any()):
        np.testing.assert_array_equal(out.word[known], total[known] < 0)
    if allowed.any() and name not in MAY_FAIL:
        assert out.found
    if isinstance(out, siso.SoftOutput) and out.p_correct is not None:
        assert out.found or out.p_correct == 0
    if name in MOST_LIKELY:
        assert out.found == allowed.any()
    if name in MOST_LIKELY and out.found and abs(total[~known]).max(initial=0) < 1e300:
        chosen = costs[out.word @ (1 << np.arange(code.n))]
        rounding = 1e-12 * abs(total[~known]).sum()
        assert chosen <= costs[allowed].min() + rounding + 1e-9


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["ordered", "threshold", "oracle"])
@seeded
@given(hard_blocks())
def test_details_are_never_nan(name, block):
    code, energy, prior = block
    details = DECODERS[name](code).decode(energy, prior, details=True).details
    bounds = (
        details.chebyshev_bound(0.5),
        details.miss_error_bound(0.5),
        details.miss_upper_bound(0.5),
    )
    for value in (*vars(details).values(), details.variance, *bounds):
        assert not np.isnan(value).any()
    llr = prior if energy.order else np.asarray(energy)
    rounding = 1e-14 * abs(llr[np.isfinite(llr)]).max(initial=0)  # of a sum of such LLRs
    assert details.probabilities.sum() + details.p_miss == pytest.approx(1, abs=1e-9 + rounding)


@every_decoder
@pytest.mark.parametrize("checks", [[[0, 0, 1, 1], [1, 1, 0, 0]], [[0, 0, 1, 0], [1, 1, 0, 1]]])
def test_known_bits_that_contradict_the_code_find_nothing_and_stay_known(name, checks):
    llr = [0.5, 0.0, -np.inf, np.inf]
    out = DECODERS[name](codes.LinearCode(checks)).decode(llr)
    assert not out.found
    np.testing.assert_array_equal(out.word[2:], [1, 0])
    if isinstance(out, siso.SoftOutput):
        np.testing.assert_array_equal(out.app[2:], llr[2:])


LONG = {
    "k = n": lambda: codes.LinearCode(np.zeros((1, 70), int)),
    "k = 0": lambda: codes.LinearCode(np.eye(70, dtype=int)),
    "redundancy 80": lambda: codes.random_linear(90, 10, seed=0),
    "length 1100": lambda: codes.random_linear(1100, 1094, seed=0),
}


@every_decoder
@pytest.mark.filterwarnings("ignore:.* cannot serve")
@pytest.mark.parametrize("kind", LONG)
def test_long_codes_correct_a_weak_error_and_survive_ties(name, kind):
    code, rng = LONG[kind](), np.random.default_rng(0)
    if name == "chase" and code.n - code.k > 22:
        with pytest.raises(ValueError, match="n - k up to"):
            DECODERS[name](code)
        return
    budget = {} if name in FIXED else {"max_queries": 300}
    decoder = DECODERS[name](code, **budget)
    word = code.encode(rng.integers(0, 2, code.k))
    llr = 25.0 * (1.0 - 2.0 * word)
    llr[np.flatnonzero(code.H.any(axis=0))[:1]] *= -0.02
    signs = rng.choice([-1.0, 1.0], code.n)
    out = decoder.decode([llr, 0 * llr, signs, 1e300 * signs, np.inf * signs])
    assert_well_formed(out, code)
    np.testing.assert_array_equal(out.word[0], word)
    assert out.found[-1] == code.contains(signs < 0)


def fields(out):
    return {key: value for key, value in vars(out).items() if isinstance(value, np.ndarray)}


@every_decoder
def test_dtype_layout_threads_and_pickling_change_nothing(name):
    code = codes.ebch(16, 11)
    decoder = DECODERS[name](code)
    llr = np.random.default_rng(1).integers(-3, 9, (2, 9, code.n))
    frozen = llr.astype(float)
    frozen.flags.writeable = False
    strided = np.repeat(frozen, 2, axis=-1)[..., ::2]
    dtypes = (np.int8, np.float16, np.float32, np.longdouble, ">f8", object)
    with serial():
        expected = fields(pickle.loads(pickle.dumps(decoder)).decode(frozen, frozen[0]))
    for given_llr in (*map(llr.astype, dtypes), np.asfortranarray(frozen), strided, llr.tolist()):
        out = decoder.decode(given_llr, given_llr[0])
        np.testing.assert_equal(fields(out), expected)
        np.testing.assert_array_equal(given_llr, llr)
    assert "ebch(16,11)" in repr(decoder) or name == "oracle"
    assert "shape=(2, 9, 16)" in repr(pickle.loads(pickle.dumps(out)))


@every_decoder
@pytest.mark.parametrize("shape", [(0,), (3, 0)])
def test_an_empty_batch_gives_empty_arrays(name, shape):
    empty = np.zeros((*shape, 7))
    for channel in (
        empty,
        siso.Energy.gauss_markov(empty, 1, 0.5),
        siso.Energy.isi(empty, 1, [1, 1]),
    ):
        out = DECODERS[name](codes.hamming(7, 4)).decode(channel)
        assert (out.word.shape, out.found.shape, out.queries.shape) == (empty.shape, shape, shape)


@every_decoder
@pytest.mark.parametrize(
    ("channel", "prior", "message"),
    [
        ([1, 1, np.nan], None, "channel holds NaN"),
        ([1, 1, 1], [1, np.nan, 1], "prior holds NaN"),
        ([1, 1], None, "length 2 .* expected 3"),
        ([1, 1, 1], [1, 1, 1, 1], "prior has length 4"),
        (siso.Energy.gauss_markov([1, 1], 1, 0.5), None, "length 2; expected 3"),
        (np.ones((2, 3)), np.ones((4, 3)), "do not match"),
        ([np.inf, 1, 1], [-np.inf, 1, 1], "opposite signs"),
        ("abc", None, "real numbers"),
        ([1j, 1, 1], None, "real numbers"),
        (1.0, None, "last axis"),
    ],
)
def test_bad_input_is_refused_with_its_cause(name, channel, prior, message):
    with pytest.raises(ValueError, match=message):
        DECODERS[name](codes.spc(3)).decode(channel, prior)


@pytest.mark.parametrize("name", [name for name in DECODERS if name != "oracle"])
def test_what_is_no_component_is_refused(name):
    with pytest.raises(ValueError, match="LinearCode"):
        DECODERS[name](np.eye(3))
    with pytest.raises(ValueError, match="at most 4,096 bits"):
        DECODERS[name](codes.spc(5000))


@pytest.mark.parametrize(
    ("decoder", "setting"),
    [
        (siso.TailCalibratedSOGRAND, {"list_size": 0}),
        (siso.TailCalibratedSOGRAND, {"eta": 1.0}),
        (siso.TailCalibratedSOGRAND, {"abandon": np.nan}),
        (siso.TailCalibratedSOGRAND, {"max_queries": 10**12}),
        (siso.CoveredSOGRAND, {"eta": 1.0}),
        (siso.CoveredSOGRAND, {"max_queries": 10**12}),
        (siso.CoveredSOGRAND, {"listing": "trellis"}),
        (siso.HammingGRAND, {"max_queries": 0}),
        (siso.ORBGRANDAI, {"block_size": 13}),
        (siso.ExactBlockProduct, {"block_size": 1.5}),
        (siso.ChasePyndiah, {"test_bits": 40}),
        (siso.VectorSOGRAND, {"queries": -1}),
    ],
)
def test_a_bad_setting_is_named(decoder, setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        decoder(codes.spc(3), **setting)
