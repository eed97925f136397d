"""A scale for each component code, and the scales in force."""

import numpy as np
import pytest
from frames import assert_same, send
from numpy.testing import assert_allclose, assert_array_equal

import codes
import tcsogrand
from iterative import IterativeDecoder, WindowDecoder

ROW, PARITY = codes.ebch(16, 11), codes.spc(6)
MIXED = codes.product(ROW, PARITY)


def weights_seen(code, scale):
    """The ratio of message to output in each of two iterations, by component code."""
    decoder, seen = IterativeDecoder(code, scale=scale), {}
    state = decoder.start(send(code, 1.0, 1).llr[0])
    for layer in 2 * decoder.layers:
        state.update(layer)
        output = state.output(layer[0]).code_extrinsic
        message = state.messages[code.checks.index(layer[0]), : len(output)]
        seen.setdefault(code.component(layer[0]), []).append(np.median(message / output))
    return {part: np.round(weights, 3).tolist() for part, weights in seen.items()}


def test_a_number_spares_sum_product_checks_unless_there_are_no_others():
    assert weights_seen(MIXED, 0.7) == {ROW: [0.7, 0.7], PARITY: [1, 1]}
    assert weights_seen(codes.product(PARITY, PARITY), 0.7) == {PARITY: [0.7] * 4}


def test_a_dict_gives_each_code_its_own_scale_and_the_rest_their_default():
    scale = {ROW: [0.1, 0.2, 0.3], PARITY: 0.9}
    assert weights_seen(MIXED, scale) == {ROW: [0.1, 0.3], PARITY: [0.9, 0.9]}
    assert weights_seen(MIXED, {PARITY: 0.9})[ROW] == weights_seen(MIXED, None)[ROW]


@pytest.mark.parametrize("scale", [None, 0.7, {PARITY: [0.8, 0.9]}])
def test_what_a_decoder_tells_of_its_scales_makes_the_same_decoder(scale):
    llr, decoder = send(MIXED, 1.0, 100).llr, IterativeDecoder(MIXED, scale=scale)
    assert_same(IterativeDecoder(MIXED, scale=decoder.scale).decode(llr), decoder.decode(llr))
    assert_same(IterativeDecoder(MIXED, scale=decoder.scales).decode(llr), decoder.decode(llr))


def test_the_default_scales_are_shown():
    scales = IterativeDecoder(MIXED).scales
    assert scales[PARITY] == [1]
    assert_allclose(scales[ROW][:4:2], weights_seen(MIXED, None)[ROW], atol=1e-3)


def test_a_stream_has_them_too():
    code = codes.staircase(ROW)
    llr = np.random.default_rng(0).normal(3, 2.5, 12 * code.n)
    default, fixed = WindowDecoder(code, passes=4), WindowDecoder(code, passes=4, scale=0.6)
    assert_allclose(default.scales[ROW], [0.85, 0.9, 0.95, 1])
    for decoder in default, fixed:
        twin = WindowDecoder(code, passes=4, scale=decoder.scales)
        assert_array_equal(twin.decode(llr).app, decoder.decode(llr).app)
    assert (fixed.decode(llr).app != default.decode(llr).app).any()


def test_a_result_file_describes_the_scales_in_force():
    def described(scale):
        return tcsogrand.simulate(MIXED, "awgn", 3, frames=1, scale=scale).settings.decoder

    assert "scale=[0.7]," in described({ROW: 0.7, PARITY: 0.7})
    assert described(0.7) == described({ROW: 0.7})
    scales = None, 0.7, {PARITY: 0.7}, {ROW: 0.7, PARITY: 0.7}, {ROW: 0.7, PARITY: 0.8}
    assert len(set(map(described, scales))) == len(scales)


@pytest.mark.parametrize(
    ("scale", "message"),
    [
        ({codes.spc(7): 0.5}, "among the component codes"),
        ({"row": 0.5}, "among the component codes"),
        ({ROW: -1}, "from 0 to 100"),
        ({ROW: {ROW: 1}}, "real numbers"),
    ],
)
def test_a_bad_scale_is_refused(scale, message):
    with pytest.raises(ValueError, match=message):
        IterativeDecoder(MIXED, scale=scale)
