"""The finite-length bounds, against published values and against sampling their definitions."""

import numpy as np
import pytest
from scipy.special import logsumexp

import codes
import tcsogrand
from tcsogrand import bound

KINDS = "converse", "normal", "rcu"
# Eb/N0 at each frame error rate for (128, 64), read from a figure of gdurisi/fbl-notes to 0.03 dB.
PUBLISHED = {1e-3: (2.35, 2.48, 2.52), 1e-4: (2.80, 2.92, 2.98), 1e-5: (3.17, 3.28, 3.36)}


def llrs(n, k, ebn0_db, count):
    sigma = tcsogrand.noise_sigma(ebn0_db, k / n)
    return 2 * (1 + sigma * np.random.default_rng(0).standard_normal((count, n))) / sigma**2


@pytest.mark.parametrize("fer", PUBLISHED)
def test_they_are_within_a_twentieth_of_a_db_of_the_published_ones(fer):
    for kind, ebn0_db in zip(KINDS, PUBLISHED[fer], strict=True):
        above, below = bound(kind, "ebch(128,64)", [ebn0_db - 0.05, ebn0_db + 0.05])
        assert above > fer > below, kind


@pytest.mark.parametrize(("k", "ebn0_db"), [(5, 1), (8, 3), (11, 3)])
def test_the_random_coding_bound_is_that_of_all_rival_words(k, ebn0_db):
    words = np.arange(256)[:, None] >> np.arange(8) & 1
    llr = llrs(16, k, ebn0_db, 10_000)
    halves = zip(llr[:, :8] @ words.T, np.sort(llr[:, 8:] @ words.T), strict=True)
    rivals = np.array([np.searchsorted(second, -first, "right").sum() for first, second in halves])
    sampled = np.minimum((2**k - 1) * rivals / 2**16, 1).mean()
    assert bound("rcu", codes.random_linear(16, k), ebn0_db)[0] == pytest.approx(sampled, rel=0.2)


@pytest.mark.parametrize(("n", "k", "ebn0_db"), [(16, 8, 1), (64, 20, 0), (100, 80, 2.5)])
def test_the_converse_is_a_little_above_that_of_the_channels_own_output(n, k, ebn0_db):
    density = np.sort((np.log(2) - np.logaddexp(0, -llrs(n, k, ebn0_db, 20_000))).sum(axis=1))[::-1]
    log_beta = np.logaddexp.accumulate(-density) - np.log(len(density))
    assert logsumexp(-density) - np.log(len(density)) > -k * np.log(2)
    sampled = np.mean(log_beta > -k * np.log(2))
    assert 0.9 < bound("converse", codes.random_linear(n, k), ebn0_db)[0] / sampled < 1.3


@pytest.mark.filterwarnings("error", "ignore:.*NaN there")
@pytest.mark.parametrize("code", ["ebch(16,5)", "ebch(32,26)", "ebch(32,26)^2", "ebch(256,239)^2"])
def test_they_fall_and_keep_their_order_at_any_level(code):
    converse, normal, rcu = (bound(kind, code, "-20:4:12") for kind in KINDS)
    for rates in converse, normal, rcu:
        rates = rates[~np.isnan(rates)]
        assert (np.diff(rates) <= 1e-12).all() and 1 >= rates[0] > 0.5 > 0.1 > rates[-1] >= 0
    assert not (converse > rcu * 1.001).any()


def test_where_few_bits_are_in_doubt_they_say_so():
    with pytest.warns(UserWarning, match="NaN there"):
        assert np.isnan(bound("rcu", "ebch(32,26)", [2, 10])).tolist() == [False, True]


def test_a_punctured_code_counts_its_sent_bits():
    punctured = bound("rcu", "puncture(ebch(8,4)^2,0:16)", 2)
    assert punctured == bound("rcu", codes.random_linear(48, 16), 2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("sphere", "ebch(16,5)", 1), "choose from converse"),
        (("rcu", "hamming(7,4)", 1), "at least 16"),
        (("rcu", "ofec()", 1), "is a stream"),
        (("rcu", "ebch(16,5)", 40), "from -20 to 12"),
        (("rcu", "ebch(16,5)", 1, "rayleigh"), "BPSK on awgn"),
    ],
)
def test_what_they_do_not_cover_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        bound(*arguments)


def test_a_plot_draws_them_for_the_bits_that_were_sent():
    code = "puncture(ebch(8,4)^2,0:16)"
    result = tcsogrand.simulate(code, "awgn", [1, 2], frames=200)
    lines = {line.get_label(): line for line in tcsogrand.plot(result, bounds=True).lines}
    levels, rates = lines["meta-converse"].get_data()
    np.testing.assert_allclose(rates[::13], bound("converse", code, levels[::13]))
    with pytest.raises(ValueError, match="BPSK on awgn"):
        tcsogrand.plot(tcsogrand.simulate(code, "bsc", 2, frames=16), bounds=True)
