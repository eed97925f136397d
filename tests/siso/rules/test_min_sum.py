import numpy as np
import pytest
from frames import send, wrong
from numpy.testing import assert_allclose

import codes
import siso
import tcsogrand
from iterative import IterativeDecoder


@pytest.mark.parametrize(
    ("settings", "alpha", "beta"),
    [({}, 0.75, 0), ({"beta": 0.5}, 1, 0.5), ({"alpha": 0.9, "beta": 0.2}, 0.9, 0.2)],
)
@pytest.mark.parametrize("n", [2, 7, 40])
def test_it_is_the_formula(n, settings, alpha, beta):
    llr = np.random.default_rng(n).normal(1, 2, (19, n)).round(1)  # with ties and zeros
    others = np.stack([np.delete(llr, i, axis=1) for i in range(n)], axis=1)
    expected = np.sign(others).prod(axis=2) * alpha * (abs(others).min(axis=2) - beta).clip(0)
    out = siso.MinSum(codes.spc(n), **settings).decode(llr)
    assert_allclose(out.code_extrinsic, expected, atol=1e-5)


def test_known_bits_make_the_last_one_certain():
    out = siso.MinSum(codes.spc(3)).decode([np.inf, -np.inf, 2.0])
    assert out.app.tolist() == [np.inf, -np.inf, -np.inf]


@pytest.mark.parametrize("rho", [0, 0.5])
def test_it_decodes_an_ldpc_code_nearly_as_sum_product_does(rho):
    code = codes.parse("qc_gldpc(408,spc(6),degree=3)")
    frames = send(code, 2.0 - 4 * rho, 600, rho)
    ours, exact = (
        wrong(IterativeDecoder(code, component=each, polish=False).decode(frames.channel), frames)
        for each in ("min-sum", None)
    )
    assert (ours != exact).any()
    assert 0 < ours.sum() < 2 * exact.sum()


def test_its_settings_pick_it_and_reach_it():
    (component,) = tcsogrand.make_decoder("spc(5)^2", beta=0.3).components.values()
    assert (type(component), component.alpha, component.beta) == (siso.MinSum, 1, 0.3)


@pytest.mark.parametrize(
    ("code", "settings", "message"),
    [
        (codes.hamming(7, 4), {}, "single parity checks"),
        (codes.spc(4), {"alpha": 0}, "alpha must be above 0"),
        (codes.spc(4), {"beta": -1}, "beta at least 0"),
    ],
)
def test_bad_settings_are_refused(code, settings, message):
    with pytest.raises(ValueError, match=message):
        siso.MinSum(code, **settings)


def test_it_decodes_a_check_of_odd_parity():
    out = siso.MinSum(codes.spc(3), alpha=1).decode([2.0, 1.0, 0.5], syndrome=[1])
    assert out.app.tolist() == [1.5, 0.5, -0.5]
