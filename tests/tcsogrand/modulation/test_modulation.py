"""Symbols against theory, and their energies against brute force."""

import numpy as np
import pytest
from brute_force import all_words, bit_llrs
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.stats import norm

import codes
import tcsogrand
from tcsogrand import Modulated, Modulation, parse_modulation, simulate

NAMES = ["qpsk", "pam4", "pam8", "psk8", "qam16", "qam64"]
OWN = "points:0,1,1j,-2+0.5j"
TAPS, RHO = [0.9, -0.4], 0.6


def square_qam_ber(levels, sigma, dimensions):
    """Cho and Yoon's exact rate for Gray labels, from the levels of one axis."""
    bits, step = levels.bit_length() - 1, (3 / (levels**2 - 1) / dimensions) ** 0.5
    total = 0
    for k in range(1, bits + 1):
        for i in range(levels - (levels >> k)):
            share = i * 2 ** (k - 1) / levels
            weight = (-1) ** int(share) * (2 ** (k - 1) - int(share + 0.5))
            total += 2 * weight * norm.sf((2 * i + 1) * step / sigma) / levels
    return total / bits


@pytest.mark.parametrize(
    ("name", "channel", "sigma", "expected"),
    [
        ("qpsk", "awgn", 0.4, square_qam_ber(2, 0.4, 2)),
        ("pam4", "awgn", 0.25, square_qam_ber(4, 0.25, 1)),
        ("pam8", "awgn", 0.12, square_qam_ber(8, 0.12, 1)),
        ("qam16", "awgn", 0.17, square_qam_ber(4, 0.17, 2)),
        ("qam64", "awgn", 0.09, square_qam_ber(8, 0.09, 2)),
        (
            "psk8",
            "awgn",
            0.2,
            2 / 3 * (norm.sf(np.sin(np.pi / 8) / 0.2) + norm.sf(np.cos(np.pi / 8) / 0.2)),
        ),
        ("qpsk", "rayleigh", 0.25, (1 - (4 / 5) ** 0.5) / 2),
    ],
)
def test_uncoded_error_rates_are_those_of_theory(name, channel, sigma, expected):
    link, bits = Modulated(channel, name), np.random.default_rng(0).integers(0, 2, (100, 12_000))
    llr = link.energy(link.transmit(bits, sigma, seed=1))
    assert ((llr < 0) != bits).mean() == pytest.approx(expected, rel=0.03)


def energies(link, received, words):
    """-log p(samples | word), from the covariance matrix of the noise."""
    count, name = received.samples.shape[-1], str(link.channel)
    labels = np.pad(words, ((0, 0), (0, -words.shape[1] % link.modulation.bits)))
    labels = labels.reshape(len(words), count, -1) @ (1 << np.arange(link.modulation.bits)[::-1])
    signal = link.modulation.points[labels] * (1 if received.gains is None else received.gains)
    if "isi" in name:
        signal = signal @ (TAPS[0] * np.eye(count) + TAPS[1] * np.eye(count, k=1))
    covariance = received.sigma**2 * toeplitz((RHO * ("markov" in name)) ** np.arange(count))
    noise = received.samples - signal
    return np.einsum("wi,ij,wj->w", noise.conj(), np.linalg.inv(covariance), noise).real / 2


@pytest.mark.parametrize("name", [*NAMES, OWN])
@pytest.mark.parametrize("channel", ["awgn", "rayleigh", f"gauss-markov:{RHO}", "isi:0.9,-0.4"])
@pytest.mark.parametrize("n", [7, 12])
def test_energies_and_llrs_equal_brute_force(name, channel, n):
    link, words = Modulated(channel, f"{name}/loop"), all_words(n)
    received = link.transmit(words[len(words) // 3], 0.35, seed=n)
    expected, evidence = energies(link, received, words), link.energy(received)
    assert np.ptp(link.log_likelihood(received, words) + expected) < 1e-3
    if hasattr(evidence, "evaluate"):
        assert np.ptp(evidence.evaluate(words) - expected) < 1e-3
    if n == 12 or ":" in channel:  # Plain LLRs do not use that a last symbol is filled with zeros.
        llr = Modulated(channel, f"{name}/once").energy(received)
        assert_allclose(llr, bit_llrs(words, -expected), atol=2e-3)


@pytest.mark.parametrize("name", ["bpsk", *NAMES, OWN, "qam16/loop"])
def test_points_have_unit_energy_and_the_notation_reads_back(name):
    modulation = parse_modulation(name)
    assert np.mean(abs(modulation.points) ** 2) == pytest.approx(1)
    assert modulation.is_gray == (name != OWN)
    assert_allclose(parse_modulation(str(modulation)).points, modulation.points, atol=1e-6)
    assert name == OWN or str(modulation) == name


def test_labels_that_are_not_gray_are_demapped_in_the_loop_since_that_pays():
    natural = [Modulation([3, 1, -1, -3], in_loop=in_loop) for in_loop in (None, False)]
    inside, once = (
        simulate("ebch(16,11)^2", ebn0=5, modulation=x, frames=1000)[0] for x in natural
    )
    assert inside.frame_errors < once.frame_errors / 2


def test_gray_pam4_carries_a_product_code():
    (point,) = simulate("ebch(32,26)^2", ebn0=5.25, modulation="pam4", frames=20_000)
    assert point.fer <= 1e-2
    sigma = tcsogrand.noise_sigma(5.25, 2 * codes.parse("ebch(32,26)^2").rate)
    assert point.pre_fec_ber == pytest.approx(square_qam_ber(4, sigma, 1), rel=0.01)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Modulation([1, 2, 3]), "2, 4, 8"),
        (lambda: Modulation([1, 1]), "the same"),
        (lambda: Modulation([1, 2, 3, 4], [0, 1, 1, 2]), "each of the 4 words"),
        (lambda: parse_modulation("qam32"), "unknown modulation"),
        (lambda: Modulated("bsc:0.1", "pam4"), "cannot carry"),
        (lambda: parse_modulation("qpsk").llrs([1.0, 1.0], 0.5), "must be complex"),
        (lambda: simulate("spc(6)", "isi:1,1,1,1,1", 9, modulation="psk8"), "16,384 states"),
    ],
)
def test_what_cannot_be_done_is_refused(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
