"""oFEC's known answers: SHA-256 digests of the bits that the package maiman 0.17.0 gives."""

import hashlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import codes
from tcsogrand import OFECLink


def prbs31(count):
    bits = np.ones(count + 28, np.uint8)
    for i in range(31, count, 28):
        bits[i : i + 28] = bits[i - 28 : i] ^ bits[i - 31 : i - 3]
    return bits[:count]


def digest(bits):
    return hashlib.sha256(np.packbits(bits)).hexdigest()


def random_bits(seed, count):
    return np.random.default_rng(seed).integers(0, 2, count, dtype=np.uint8)


def test_one_encoder():
    message = prbs31(42 * 3552)
    assert digest(message) == "e31e212077dcfce1af2c1638bd2b913841b458eafe2074141fa1f8bd1ba47223"
    expected = "b36f669aa4f833319cf1c48b0f35df8c20d033e50aea07b70158a6da46365e0f"
    assert digest(codes.ofec().encode(message)) == expected


@pytest.mark.parametrize(
    ("modulation", "payload", "expected"),
    [
        (
            "qpsk",
            prbs31(42 * 14208),
            "07f3931949cc42b12d4c3e002c5ad2d0eb79c0aeb1a5072feb471eba9d1b8156",
        ),
        (
            "qam16",
            prbs31(84 * 14208),
            "6498337b22cd2e49c44e2ea0d62146e5892b04c5cf6dfe997e9d6d6881a53354",
        ),
        (
            "qpsk",
            random_bits(7, 42 * 14208),
            "400dc59ea165156355a3ec9bdff7795fb028799a8ab99e7fc832f9a8a29afd37",
        ),
        (
            "qam16",
            random_bits(8, 84 * 14208),
            "3235f3bc01f3a951a5c161245917281f505d9b253fc8a601bce629a0c829d6c8",
        ),
    ],
    ids=["qpsk", "qam16", "random qpsk", "random qam16"],
)
def test_four_encoders_and_their_interleavers(modulation, payload, expected):
    assert digest(OFECLink(modulation).encode(payload)) == expected


def test_the_bits_of_a_symbol():
    assert_allclose(
        OFECLink("qpsk").modulate([1, 0, 0, 1]) * 2**0.5, [[1 - 1j, -1 + 1j]], rtol=1e-6
    )
    symbol = OFECLink("qam16").modulate([0, 1, 0, 0, 0, 1, 1, 1]) * 10**0.5
    assert_allclose(symbol, [[-3 - 1j, 3 + 1j]], rtol=1e-6)


@pytest.mark.parametrize(
    ("modulation", "encoders", "sigma"), [("qpsk", 2, 0.34), ("qam16", 4, 0.163)]
)
def test_a_noisy_line_gives_back_its_payload(modulation, encoders, sigma):
    link = OFECLink(modulation, encoders=encoders)
    payload = random_bits(0, 3 * link.payload_bits)
    line = link.encode(payload)
    symbols = link.modulate(line)
    noise = sigma * np.random.default_rng(1).standard_normal((len(symbols), 4)).view(complex)
    llr = link.llrs(symbols + noise, sigma)
    assert 0.017 < ((llr < 0) != line).mean() < 0.022
    steady = slice(link.payload_bits // 2, 2 * link.payload_bits)
    assert_array_equal(link.decode(llr)[steady], payload[steady])
