"""Estimated curves, against exact answers and counts."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import codes
import tcsogrand
from tcsogrand._runs.links.link import Condition
from tcsogrand._runs.rare.driven import noise_shape, receive
from tcsogrand._runs.rare.trapping import trapping_patterns

pytestmark = pytest.mark.filterwarnings("ignore::tcsogrand.EstimateWarning")


class HardDecisions:
    """It corrects nothing, so it fails far short of any codeword."""

    def decode(self, llr):
        return SimpleNamespace(word=(llr < 0).astype(np.uint8))


REPETITION = codes.LinearCode.from_generator([[1] * 5])


def sigma_of(code, ebn0):
    return np.array([tcsogrand.noise_sigma(x, code.rate) for x in ebn0])


def test_a_repetition_code_is_all_planted():
    result = tcsogrand.simulate_rare(REPETITION, ebn0=[-5, 8, 15], replicas=4)
    exact = stats.norm.sf(5**0.5 / sigma_of(REPETITION, [-5, 8, 15]))
    assert result.fer == pytest.approx(exact, rel=0.1, abs=0)
    assert result.union == pytest.approx(exact, abs=0, rel=1e-6)
    assert (result.counted > 0).tolist() == [True, False, False]
    assert result.planted[1:] == pytest.approx(result.fer[1:], rel=1e-6, abs=0)
    assert result[2].weights == {5: 1.0}
    assert not result.warnings


def test_failures_that_no_word_owns_are_split():
    code = codes.golay(24)
    result = tcsogrand.simulate_rare(code, ebn0=[12, 16], decoder=HardDecisions(), replicas=12)
    raw = stats.norm.sf(1 / sigma_of(code, [12, 16]))
    assert result.fer == pytest.approx(24 * raw, rel=0.6, abs=0)
    assert result.ber == pytest.approx(raw, rel=0.6, abs=0)
    assert result.split == pytest.approx(result.fer, rel=1e-6, abs=0)


def test_planting_follows_a_decoder_that_fails_short_of_half_way():
    """A share of its errors, chosen by other noise, lies up to 1.5 deviations before the middle."""
    sigma = sigma_of(REPETITION, [13])[0]

    class Hasty:
        def decode(self, llr):
            y = llr * sigma**2 / 2
            along, across = y.sum(axis=1) / 5**0.5 / sigma, (y[:, 0] - y[:, 1]) / 2**0.5 / sigma
            wrong = (abs(along) < 1.5) & (across > 2)
            return SimpleNamespace(word=np.repeat(((along < 0) ^ wrong)[:, None], 5, axis=1))

    point = tcsogrand.simulate_rare(REPETITION, ebn0=13, decoder=Hasty(), replicas=24)[0]
    h, share = 5**0.5 / sigma, stats.norm.sf(2)
    exact = (1 - 2 * share) * stats.norm.sf(h) + share * stats.norm.sf(h - 1.5)
    assert exact > 50 * point.union
    assert point.planted == pytest.approx(exact, rel=0.5, abs=0)


@pytest.mark.parametrize(
    ("channel", "options", "ebn0"),
    [("rayleigh", {"decoder": "hamming-grand"}, 26), ("gauss-markov:0.9", {"model": "awgn"}, 9.5)],
)
def test_a_decoder_that_fails_on_other_pairs_than_maximum_likelihood(channel, options, ebn0):
    estimate = tcsogrand.simulate_rare("hamming(7,4)", channel, ebn0, replicas=6, **options)
    count = tcsogrand.simulate("hamming(7,4)", channel, ebn0, errors=50, **options)
    assert estimate.fer[0] > 10 * estimate.union[0]
    assert 0.5 < estimate.fer[0] / count.fer[0] < 2


def test_hard_decisions_on_a_perfect_code():
    channels = ["bsc:0.003", "bsc:0.00001"]
    result = tcsogrand.simulate_rare("hamming(15,11)", channels, replicas=4)
    assert result.fer == pytest.approx(stats.binom.sf(1, 15, result.levels), rel=0.25, abs=0)


def test_erasures_on_a_single_parity_check():
    result = tcsogrand.simulate_rare("spc(10)", "bec:0.0001", replicas=4)
    assert result.fer[0] == pytest.approx(stats.binom.sf(1, 10, 1e-4) / 2, rel=0.25, abs=0)


@pytest.mark.parametrize("channel", ["markov:1e-6,0.6", "gilbert-elliott:1e-6,0.4,1e-4,0.3"])
def test_bursts_against_a_sum_over_all_noise(channel):
    class Majority:
        def decode(self, energy):
            return SimpleNamespace(
                word=np.repeat(energy.hard_bits.sum(axis=1)[:, None] > 2, 5, axis=1)
            )

    channel, noise = tcsogrand.parse_channel(channel), np.array(list(np.ndindex(*[2] * 5)))
    chances = np.exp(channel.log_likelihood(tcsogrand.Received(1.0 - 2 * noise), np.zeros(5)))
    exact = chances[noise.sum(axis=1) > 2].sum() / chances.sum()
    result = tcsogrand.simulate_rare(REPETITION, channel, decoder=Majority(), replicas=8)
    assert result.planted[0] == pytest.approx(exact, rel=0.25, abs=0)


def test_fading_with_diversity():
    point = tcsogrand.simulate_rare(REPETITION, "rayleigh", 30, replicas=4)[0]
    snr = 1 / (2 * sigma_of(REPETITION, [30])[0] ** 2)
    p = (1 - math.sqrt(snr / (1 + snr))) / 2
    exact = p**5 * sum(math.comb(4 + k, k) * (1 - p) ** k for k in range(5))
    assert (point.fer, point.union) == pytest.approx((exact, exact), rel=0.1, abs=0)


@pytest.mark.parametrize(
    ("notation", "channel", "modulation"),
    [
        ("hamming(7,4)", "gauss-markov:0.7", "bpsk"),
        ("hamming(7,4)", "isi:0.407,0.815,0.407", "bpsk"),
        ("hamming(7,4)", "ar:0.6,-0.3", "qam16"),
        ("reed_muller(1,4)", "isi:0.8,0.6", "pam4"),
        ("spc(3)*spc(4)", "gauss-markov:-0.6", "psk8"),
    ],
)
def test_the_union_term_is_the_sum_over_all_pairs(notation, channel, modulation):
    code, link = codes.parse(notation), tcsogrand.Modulated(channel, modulation)
    words = code.encode(np.array(list(itertools.product([0, 1], repeat=code.k))))
    weights = words.sum(axis=1)
    lightest = words[weights == weights[weights > 0].min()]
    ebn0 = 9 if link.modulation.bits == 1 else 13
    sigma = tcsogrand.noise_sigma(ebn0, code.k / -(-code.n // link.modulation.bits))
    clean = tcsogrand.Received(link.transmit(words, 1e-9).samples, sigma, n=code.n)
    # Without noise, a rival's log-likelihood is -2 h^2.
    halves = np.sqrt(-link.log_likelihood(clean, words ^ lightest[:, None]) / 2)
    exact = stats.norm.sf(halves).sum() / len(words)
    assert tcsogrand.bound("union", code, ebn0, link)[0] == pytest.approx(exact, rel=0.06, abs=0)
    point = tcsogrand.simulate_rare(code, link, ebn0, decoder="exact-map", replicas=4)[0]
    every = np.sqrt(-link.log_likelihood(clean, words ^ words[1:, None]) / 2)
    assert 0.3 * exact < point.planted < 1.2 * stats.norm.sf(every).sum() / len(words)


@pytest.mark.parametrize(
    "channel",
    [
        *("awgn", "ar:0.6,-0.3", "isi:0.8,0.6", "rayleigh", "bsc", "bec:0.2", "markov:0.1,0.4"),
        *("markov-table:0.05,0.6,0.2,0.7", "gilbert-elliott:0.1,0.3,0.02,0.4"),
        tcsogrand.Modulated("gauss-markov:0.5", "qam16"),
        tcsogrand.Modulated("rayleigh", "psk8"),
    ],
    ids=str,
)
def test_a_driven_channel_has_the_law_of_the_channel(channel):
    channel = tcsogrand.parse_channel(channel) if isinstance(channel, str) else channel
    rng, sigma = np.random.default_rng(1), 0.8 if channel.crossover is None else None
    sent = np.tile(rng.integers(0, 2, 12, np.uint8), (40_000, 1))
    noise = rng.standard_normal((len(sent), math.prod(noise_shape(channel, 12))), np.float32)
    driven = receive(Condition("", channel, channel, sigma), sent, noise).samples
    drawn = channel.transmit(sent, sigma, seed=rng).samples
    assert driven.mean(axis=0) == pytest.approx(drawn.mean(axis=0), abs=0.035)
    assert np.cov(driven.T) == pytest.approx(np.cov(drawn.T), abs=0.05)


def test_the_search_finds_the_trapping_sets_of_tanners_code():
    """The (155,64) code has 155 sets of 5 bits with 3 odd checks, and 465 of 8 bits with 2."""
    shifts = [[pow(5, i, 31) * pow(2, j, 31) % 31 for j in range(5)] for i in range(3)]
    matrix = np.block([[np.roll(np.eye(31, dtype=int), s, 1) for s in row] for row in shifts])
    supports, reach = trapping_patterns(codes.TannerCode.from_parity_matrix(matrix))
    padded = np.hstack([matrix, np.zeros((93, 1), int)])
    sizes, odd = (supports >= 0).sum(axis=1), (padded[:, supports].sum(axis=2) % 2).sum(axis=0)
    assert reach == pytest.approx((sizes + odd) / sizes)
    assert 0.9 * 465 <= np.sum((sizes == 8) & (odd == 2)) <= 465
    assert 0.5 * 155 <= np.sum((sizes == 5) & (odd == 3)) <= 155


@pytest.mark.parametrize(
    ("code", "options", "ebn0", "floor"),
    [
        ("ebch(8,4)^2", {}, 3.75, "known"),
        ("random_gldpc(48,spc(6),3,seed=1)", {"polish": False}, 5.5, "search"),
        ("staircase(ebch(16,11))", {"passes": 2}, 3.75, "known"),
    ],
)
def test_an_estimate_is_what_counting_gives(code, options, ebn0, floor):
    estimate = tcsogrand.simulate_rare(code, ebn0=ebn0, replicas=6, particles=24, **options)
    count = tcsogrand.simulate(code, ebn0=ebn0, errors=60, **options)
    assert not estimate[0].counted
    assert estimate[0].floor == floor
    assert 0.5 < estimate.fer[0] / count.fer[0] < 2
    assert 0.5 < estimate.ber[0] / count.ber[0] < 2
    assert all(check.agrees for check in estimate.checks)
