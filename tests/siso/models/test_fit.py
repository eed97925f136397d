"""Fits against the models that made the noise."""

import numpy as np
import pytest
from scipy.signal import lfilter

import siso


@pytest.mark.parametrize("coefficients", [[0.9], [-0.5], [1.2, -0.6], [0.3, 0.0, -0.4]])
@pytest.mark.parametrize("length", [6, 300_000])
def test_ar_noise_gives_its_model_back_from_long_or_short_sequences(coefficients, length):
    noise = lfilter([1], np.r_[1, -np.array(coefficients)], rng().standard_normal(300_000))
    fit = siso.fit_autoregressive(rng().permutation(noise.reshape(-1, length)), len(coefficients))
    assert fit.sigma == pytest.approx(noise.std(), rel=1e-3)
    np.testing.assert_allclose(fit.coefficients, coefficients, atol=0.01)
    assert siso.Energy.autoregressive(np.ones(9), *fit).order == len(coefficients)


def test_a_gauss_markov_fit_does_not_depend_on_the_unit():
    noise = lfilter([1], [1, -0.5], rng().standard_normal(100_000))
    for unit in (1e-200, 1.0, 1e200):
        sigma, rho = siso.fit_gauss_markov(unit * noise)
        assert (sigma / unit, rho) == pytest.approx((0.75**-0.5, 0.5), abs=0.01)


@pytest.mark.parametrize("order", [0, 1, 2, 5, 12])
@pytest.mark.parametrize(
    "noise",
    [
        np.ones(50),
        (-1.0) ** np.arange(50),
        np.sin(np.arange(500)),
        1.1 ** np.arange(60),
        np.eye(14),
    ],
)
def test_any_noise_gives_a_stationary_model(noise, order):
    fit = siso.fit_autoregressive(noise, order)
    assert np.isfinite(siso.Energy.autoregressive(np.ones(20), *fit).marginals()).all()


@pytest.mark.parametrize("p_one", [[0.1], [0.02, 0.7], [0.05, 0.6, 0.2, 0.9]])
def test_markov_noise_gives_its_model_back(p_one):
    draws, state, bits = rng().random((60, 20_000)), np.zeros(20_000, int), []
    for draw in draws:
        bits.append(draw < np.take(p_one, state))
        state = (2 * state + bits[-1]) % len(p_one)
    fit = siso.fit_markov(np.transpose(bits), len(p_one).bit_length() - 1)
    np.testing.assert_allclose(fit, p_one, atol=0.01)


def test_an_unseen_state_takes_the_prediction_of_the_order_below():
    bits = [0, 0, 0, 1] * 100
    assert siso.fit_markov(bits, 2)[0b11] == siso.fit_markov(bits, 1)[0b1]


@pytest.mark.parametrize("bit", [0, 1])
def test_constant_noise_rules_out_no_pattern(bit):
    energy = siso.Energy.markov(np.zeros(12), siso.fit_markov(np.full(100_000, bit), 4))
    assert np.isfinite(energy.evaluate(rng().integers(0, 2, (200, 12)))).all()


@pytest.mark.parametrize(
    ("fit", "noise", "order", "message"),
    [
        (siso.fit_autoregressive, [1.0, np.nan, 2.0], 1, "NaN"),
        (siso.fit_autoregressive, [0.0, 0.0], 1, "all zero"),
        (siso.fit_autoregressive, [1.0, 2.0], 2, "more than 2"),
        (siso.fit_autoregressive, np.ones(99), 13, "limit"),
        (siso.fit_markov, [0, 2, 1], 1, "binary"),
        (siso.fit_markov, np.zeros((0, 5)), 1, "more than 1"),
        (siso.fit_markov, [0, 1], -1, "at least 0"),
    ],
)
def test_bad_noise_is_refused(fit, noise, order, message):
    with pytest.raises(ValueError, match=message):
        fit(noise, order)


def rng():
    return np.random.default_rng(0)
