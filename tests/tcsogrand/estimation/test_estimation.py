"""A receiver that is told nothing, against one that is told everything."""

import numpy as np
import pytest

import codes
import tcsogrand
from tcsogrand import Modulated, estimate_channel

CODE = codes.parse("ebch(16,11)^2")


@pytest.mark.parametrize(
    ("channel", "model", "modulation", "ebn0_db"),
    [
        ("awgn", "awgn", "bpsk", 1.5),
        ("gauss-markov:0.7", "gauss-markov", "bpsk", -2.75),
        ("gauss-markov:-0.5", "gauss-markov:-0.5", "bpsk", -0.25),
        ("ar:0.6,-0.4", "ar:order=2", "bpsk", -1),
        ("isi:0.707,0,-0.707", "isi:taps=3", "bpsk", 2),
        ("isi:0.4,0.82,-0.4", "isi:taps=3", "bpsk", 1.75),
        ("isi:0.9,0.43,0", "isi:taps=3", "bpsk", 2),
        ("isi:0.9,0.43", "isi:taps=2", "pam4", 4.5),
        ("awgn", "awgn", "qam16", 4),
        ("gauss-markov:0.4", "gauss-markov", "psk8", 1.5),
    ],
)
def test_it_finds_the_channel_and_makes_hardly_more_errors(channel, model, modulation, ebn0_db):
    link, rng = Modulated(channel, modulation), np.random.default_rng(0)
    words = CODE.encode(rng.integers(0, 2, (1000, CODE.k)))
    sigma = tcsogrand.noise_sigma(ebn0_db, CODE.rate * link.modulation.bits)
    received = link.transmit(words, sigma, seed=rng)
    samples = np.round(30 * received.samples)
    estimate = estimate_channel(samples, model, code=CODE, modulation=modulation)
    assert (estimate.amplitude, estimate.sigma) == pytest.approx((30, 30 * sigma), rel=0.04)
    decoder = tcsogrand.make_decoder(CODE)
    told, untold = (
        (decoder.decode(evidence).word != words).any(axis=1).sum()
        for evidence in (link.energy(received), estimate.energy(samples, CODE.n))
    )
    assert told > 15 and untold <= 1.3 * told


def test_the_code_settles_the_sign_of_the_taps_where_it_can():
    code, channel = codes.parse("crc(12,0x13)^2"), tcsogrand.ISI([-0.8, 0.6])
    words = code.encode(np.random.default_rng(0).integers(0, 2, (100, code.k)))
    samples = channel.transmit(words, 0.5, seed=1).samples
    assert estimate_channel(samples, "isi:taps=2").channel.taps == pytest.approx(
        [0.8, -0.6], abs=0.03
    )
    with_code = estimate_channel(samples, "isi:taps=2", code=code)
    assert with_code.channel.taps == pytest.approx([-0.8, 0.6], abs=0.03)


@pytest.mark.parametrize(
    ("samples", "model", "cause"),
    [
        (np.zeros(9), "awgn", "all zero"),
        ([1.0, -1.0], "ar:order=2", "too few"),
        ([1.0, np.inf], "awgn", "finite"),
        ([1.0, -1.0], "isi", "isi:taps=3"),
        ([1.0, -1.0], "rayleigh", "--sigma or --ebn0"),
    ],
)
def test_what_cannot_be_estimated_is_refused(samples, model, cause):
    with pytest.raises(ValueError, match=cause):
        estimate_channel(samples, model)
