"""Decoding with a syndrome, against brute force and against the same noise on a codeword."""

import numpy as np
import pytest
from brute_force import all_words, bit_llrs
from frames import send
from numpy.testing import assert_allclose, assert_array_equal

import codes
import siso
import tcsogrand
from _tcsogrand.names import BLOCK_DECODERS
from iterative import IterativeDecoder

SHORT = codes.ebch(8, 4)


@pytest.mark.parametrize("rho", [0, 0.6])
def test_the_exact_decoder_gives_the_posterior_of_the_coset(rho):
    rng, words = np.random.default_rng(0), all_words(8)
    energy = siso.Energy.gauss_markov(rng.normal(size=(6, 8)), 0.9, rho).scatter(rng.permutation(8))
    prior, syndromes = rng.normal(size=(6, 8)), rng.integers(2, size=(6, 4))
    out = siso.ExactMAP(SHORT).decode(energy, prior, syndromes)
    for i, syndrome in enumerate(syndromes):
        inside = (words @ SHORT.H.T % 2 == syndrome).all(axis=1)
        logs = np.where(inside, -energy[i].evaluate(words) - words @ prior[i], -np.inf)
        assert_allclose(out.app[i], bit_llrs(words, logs), atol=1e-9)
        assert_array_equal(out.word[i], words[logs.argmax()])
    assert_allclose(out.extrinsic, out.app - prior, atol=1e-9)


@pytest.mark.parametrize("name", [name for name in BLOCK_DECODERS if name != "min-sum"])
def test_every_block_decoder_takes_a_syndrome_and_a_coset(name):
    coset, rng = codes.crc(16, 0x13, init=0xF), np.random.default_rng(0)
    words = coset.encode(rng.integers(2, size=(20, coset.k)))
    llr = 4 - 8.0 * words
    llr[:, 5] *= -0.1
    assert_array_equal(tcsogrand.make_decoder(coset, name).decode(llr).word, words)
    linear = tcsogrand.make_decoder(coset.linear, name)
    assert_array_equal(linear.decode(llr, syndrome=coset.syndrome).word, words)


def test_the_details_list_words_of_the_coset():
    decoder = siso.TailCalibratedSOGRAND(SHORT, list_size=3)
    details = decoder.decode(np.linspace(-1, 2, 8), syndrome=[1, 0, 1, 1], details=True).details
    assert (SHORT.syndrome_of(details.codewords) == [1, 0, 1, 1]).all()


@pytest.mark.parametrize("notation", ["ebch(16,11)^2", "random_gldpc(96,spc(6),3,seed=1)"])
def test_a_frame_of_any_coset_decodes_as_the_codeword_with_its_noise(notation):
    code, rng = codes.parse(notation), np.random.default_rng(0)
    decoder, llr = IterativeDecoder(code), send(code, 2, 40).llr
    shift = code.word_with(code.syndrome_of(rng.integers(2, size=llr.shape)))
    signs, prior, syndrome = 1 - 2.0 * shift, 0.1 * llr[::-1], code.syndrome_of(shift)
    plain, moved = decoder.decode(llr, prior), decoder.decode(llr * signs, prior * signs, syndrome)
    assert_array_equal(moved.word, plain.word ^ shift)
    assert_array_equal(moved.p_correct, plain.p_correct)
    for field in "app", "extrinsic", "code_extrinsic", "calibrated_app":
        assert_array_equal(getattr(moved, field), getattr(plain, field) * signs)
    states = decoder.start(llr), decoder.start(0 * llr, syndrome=syndrome)
    states[1].set_channel(llr * signs)
    for state, sign in zip(states, (1, signs), strict=True):
        state.set_prior(prior * sign)
        state.update(decoder.layers[0])
    check = decoder.layers[0][1]
    assert_array_equal(states[1].app, states[0].app * signs)
    assert_array_equal(
        states[1].output(check).app, states[0].output(check).app * signs[:, code.bits(check)]
    )


def test_a_coset_simulates_as_its_linear_code_does():
    rates = [
        tcsogrand.simulate(f"crc(32,0x107{more})", ebn0=3, frames=4000).fer[0]
        for more in ("", ",init=0xff")
    ]
    assert 0.02 < rates[0] == pytest.approx(rates[1], rel=0.25)
