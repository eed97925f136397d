import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, signal, stats

import tcsogrand
from tcsogrand import parse_channel

SOFT = ["awgn", "gauss-markov:-0.7", "ar:0.5,0.2,-0.3", "isi:1,0.5,-0.2", "rayleigh"]
HARD = [
    "bsc:0.1",
    "markov:0.05,0.3",
    "markov-table:0.05,0.6,0.3,0.8",
    "gilbert-elliott:0.1,0.3,0.02,0.6",
]
WORDS = np.array(list(itertools.product([0, 1], repeat=5)), np.uint8)
UNLIKELY = 1e-4


def sigma_for(channel):
    return 0.7 if channel.crossover is None else None


def noise_of(text, shape, sigma=1.0):
    return parse_channel(text).transmit(np.zeros(shape, np.uint8), sigma, seed=0).samples - 1.0


def ar_covariance(coefficients, n):
    response = signal.lfilter([1], np.r_[1, -np.array(coefficients)], np.eye(1, 2000)[0])
    lags = np.correlate(response, response, "full")[len(response) - 1 :]
    return linalg.toeplitz(lags[:n] / lags[0])


def test_white_noise_is_normal_in_the_body_and_far_into_both_tails():
    noise = noise_of("awgn", (2000, 10_000)).ravel()
    edges = np.r_[-np.inf, np.linspace(-4.6, 4.6, 231), np.inf]
    counts = np.histogram(noise, edges)[0]
    assert stats.chisquare(counts, np.diff(stats.norm.cdf(edges)) * noise.size).pvalue > UNLIKELY
    tail = np.abs(noise[np.abs(noise) > 4])
    assert stats.binomtest(tail.size, noise.size, 2 * stats.norm.sf(4)).pvalue > UNLIKELY
    assert stats.kstest(tail, stats.truncnorm(4, np.inf).cdf).pvalue > UNLIKELY


def test_the_layers_of_the_ziggurat_have_equal_areas():
    from tcsogrand._channels.noise import _EDGE as edges

    heights = stats.norm.pdf(edges)
    base = edges[1] * heights[1] + stats.norm.sf(edges[1])
    np.testing.assert_allclose(edges[1:-1] * np.diff(heights[1:]), base, rtol=1e-8)


def test_successive_white_samples_are_independent():
    cells = np.digitize(noise_of("awgn", 2_000_000), stats.norm.ppf(np.arange(1, 16) / 16))
    assert stats.chisquare(np.bincount(16 * cells[::2] + cells[1::2])).pvalue > UNLIKELY


@pytest.mark.parametrize(
    ("text", "coefficients"),
    [("awgn", [0]), ("gauss-markov:0.9", [0.9]), ("ar:0.5,0.2,-0.3", [0.5, 0.2, -0.3])],
)
def test_noise_is_stationary_from_the_first_sample_and_frames_are_independent(text, coefficients):
    two_frames = noise_of(text, (400_000, 6), sigma=0.5).reshape(-1, 12) / 0.5
    expected = np.kron(np.eye(2), ar_covariance(coefficients, 6))
    np.testing.assert_allclose(np.cov(two_frames.T), expected, atol=0.015)


def test_isi_is_a_convolution_that_starts_from_silence():
    received = tcsogrand.ISI([1, 0.5, -0.2]).transmit(WORDS, 1e-6, seed=0)
    expected = signal.lfilter([1, 0.5, -0.2], [1], 1 - 2.0 * WORDS)
    np.testing.assert_allclose(received.samples, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("awgn", stats.norm.sf(np.sqrt(2 * 10**0.4))),
        ("bsc", stats.norm.sf(np.sqrt(2 * 10**0.4))),
        ("rayleigh", (1 - np.sqrt(10**0.4 / (1 + 10**0.4))) / 2),
    ],
)
def test_uncoded_error_rate_at_4_db_is_the_textbook_one(text, expected):
    bits = np.random.default_rng(1).integers(0, 2, 1_000_000)
    received = parse_channel(text).transmit(bits, tcsogrand.noise_sigma(4, rate=1), seed=0)
    errors = np.count_nonzero(received.hard_bits != bits)
    assert stats.binomtest(errors, bits.size, expected).pvalue > UNLIKELY


@pytest.mark.parametrize("text", SOFT)
def test_gaussian_likelihood_is_the_multivariate_normal_density(text):
    channel = parse_channel(text)
    received = channel.transmit(WORDS[11], 0.7, seed=0)
    means = signal.lfilter(getattr(channel, "taps", [1]), [1], 1 - 2.0 * WORDS)
    means *= 1 if received.gains is None else received.gains
    memory = getattr(channel, "coefficients", [getattr(channel, "rho", 0)])
    density = stats.multivariate_normal(cov=0.49 * ar_covariance(memory, 5))
    difference = channel.log_likelihood(received, WORDS) - density.logpdf(received.samples - means)
    assert np.ptp(difference) < 1e-4


@pytest.mark.parametrize("text", HARD)
def test_flip_patterns_occur_as_often_as_their_likelihood_says(text):
    channel = parse_channel(text)
    flips = channel.transmit(np.zeros((400_000, 5)), seed=0).hard_bits
    counts = np.bincount(flips @ (1 << np.arange(5))[::-1], minlength=32)
    law = np.exp(channel.log_likelihood(tcsogrand.Received(np.ones(5)), WORDS))
    law /= law.sum()
    assert stats.chisquare(counts, law * len(flips)).pvalue > UNLIKELY
    np.testing.assert_allclose(law @ WORDS, channel.crossover)


@pytest.mark.parametrize("order", [0, 1, 3])
def test_markov_approximation_has_the_conditional_flip_rates_of_the_noise(order):
    channel = tcsogrand.GilbertElliott(0.1, 0.3, 0.02, 0.6, order)
    flips = channel.transmit(np.zeros((2_000_000, order + 1), np.uint8), seed=0).hard_bits
    counts = np.bincount(flips @ (1 << np.arange(order + 1))[::-1]).reshape(-1, 2)
    measured = counts[:, 1] / counts.sum(axis=1)
    np.testing.assert_allclose(channel.markov_approximation.p_one, measured, atol=0.01)


@pytest.mark.parametrize("text", [*SOFT, *HARD, "bsc", "gilbert-elliott:0.02,0.3,0.001,0.2,3"])
def test_channels_keep_shapes_seeds_and_their_notation(text):
    channel = parse_channel(text)
    assert str(channel) == text
    assert pickle.loads(pickle.dumps(channel)) == channel
    for shape in [(1,), (0, 4), (2, 3, 64)]:
        bits = np.asfortranarray(np.ones(shape, np.uint8))
        first, again, other = (
            channel.transmit(bits, sigma_for(channel), seed=s) for s in (1, 1, 2)
        )
        assert first.samples.shape == shape
        assert channel.log_likelihood(first, bits).shape == shape[:-1]
        assert np.array_equal(first.samples, again.samples)
        assert bits.all()
    assert not np.array_equal(first.samples, other.samples)


def test_interleaver_keeps_the_memory_of_an_energy():
    interleaver, channel = tcsogrand.RandomInterleaver(5, seed=3), tcsogrand.GaussMarkov(0.8)
    sent = interleaver.interleave(WORDS)
    energy = channel.energy(channel.transmit(sent[7], 0.7, seed=0))
    assert not np.array_equal(sent, WORDS)
    np.testing.assert_allclose(
        interleaver.deinterleave(energy).evaluate(WORDS), energy.evaluate(sent)
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gauss-markov:1", r"\|rho\| < 1"),
        ("gauss-markov:nan", "NaN"),
        ("gauss-markov", "gauss-markov:RHO"),
        ("gauss-markov:0,5", "gauss-markov:RHO"),
        ("ar:0.7,0.7", "not stationary"),
        ("isi:0,0", "largest tap"),
        ("bsc:1.5", "probability"),
        ("markov:0,0", "stationary"),
        ("markov-table:0.1,0.2,0.3", r"2\^m"),
        ("gilbert-elliott:0.1,0.3,0,0.5,1.5", "integer"),
        ("rician", "the channels are awgn"),
    ],
)
def test_a_bad_channel_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_channel(text)


@pytest.mark.parametrize(
    ("text", "sigma"), [("awgn", None), ("awgn", 0), ("awgn", np.nan), ("bsc:0.1", 0.5)]
)
def test_a_bad_sigma_is_refused(text, sigma):
    with pytest.raises(ValueError, match="sigma"):
        parse_channel(text).transmit([0, 1], sigma)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.sampled_from([text.partition(":")[0] for text in SOFT + HARD]),
    st.lists(st.floats(0, 1).map(str) | st.floats().map(str) | st.text(max_size=2), max_size=4),
)
def test_any_notation_gives_a_working_channel_or_one_line(name, values):
    try:
        channel = parse_channel(f"{name}:{','.join(values)}" if values else name)
    except ValueError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(channel.transmit(WORDS, sigma_for(channel), seed=0).samples).all()


def test_samples_of_ones_own_may_be_a_list():
    received = tcsogrand.Received([1, -0.5], sigma=1, gains=[2, 1])
    assert tcsogrand.Rayleigh().energy(received).tolist() == [4, -1]
