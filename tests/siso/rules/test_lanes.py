"""What a rule in lanes may write, against the same function run by Python on one block."""

import numpy as np
import pytest
from brute_force import all_words
from numpy.testing import assert_allclose

import codes
import siso
from siso import lanes

N = 12
LLR = np.random.default_rng(0).normal(1, 4, (21, N)).astype(np.float32)
TABLES = {
    "bytes": np.arange(200, 236, dtype=np.uint8).reshape(3, N),
    "reals": np.linspace(-1, 1, N),
    "flags": np.arange(N) % 3 == 0,
    "factor": 0.75,
}


def operators(llr, out, bytes_, reals, flags, factor):
    a, b, whole = llr[0], llr[-1], int(4 * llr[1])
    total = 0
    for value in llr[2:5]:
        total += abs(value) * factor
    total /= 2
    out[0] = -a / (1 + abs(b)) + total + a**2 + 2 ** (b / 4)
    out[1] = (a <= b) + 2 * (a >= 0.5) + 4 * ((a != b) & ~(b > 1) | (a == b))
    out[2] = whole // 3 + 100 * (whole % 5) + whole / 4
    out[3] = ((whole & 7) << 2 | (whole >> 1 & 3)) ^ ~whole
    out[4] = lanes.where(a < 0, -1.0, 1.0) * lanes.where(whole & 1, whole, 0.5)
    out[5] = lanes.minimum(a, 2) - lanes.maximum(lanes.full(-1.0), b) + float(abs(whole))
    out[6] = lanes.exp(a / 3) + lanes.exp(-100 * abs(b) - 90)
    out[7] = lanes.log(abs(a) * 1e-30) + lanes.log(abs(b) * 1e35)
    out[8] = lanes.min_star(a, b) + lanes.min_star(a, np.inf)
    out[9:] = 0.25
    if lanes.any_lane(a > 7):
        out[11] = lanes.where(a > 7, a, 0.25)


def indices(llr, out, bytes_, reals, flags, factor):
    weak, ordered, counts = lanes.weakest(llr, 5), llr.copy(), lanes.scratch(len(llr), 1)
    lanes.sort(ordered)
    for i in range(len(llr)):
        out[i] = ordered[i]
    for rank, bit in enumerate(weak):
        counts[bit] += rank
        out[bit] += llr[bit] + reals[bit] + lanes.where(flags[bit], 10, 0) + reals[::-1][bit]
        out[rank] += float(bytes_[-1, bit]) - float(bytes_[bit % 3, 2])
    for i in range(len(llr)):
        out[i] *= counts[i]


@pytest.mark.parametrize("in_lanes", [True, False])
@pytest.mark.parametrize("rule", [operators, indices])
def test_a_compiled_rule_gives_what_python_gives(rule, in_lanes):
    component = siso.compiled(rule, codes.spc(N), *TABLES.values(), lanes=in_lanes)
    expected = np.empty(LLR.shape)
    for llr, out in zip(np.float64(LLR), expected, strict=True):
        rule(llr, out, *TABLES.values())
    assert_allclose(component.decode(LLR).code_extrinsic, expected, rtol=1e-5, atol=1e-4)


def sorts(llr, out):
    out[:] = llr
    lanes.sort(out)


@pytest.mark.parametrize("n", [1, 2, 3, 7, 12, 16])
def test_sort_orders_every_zero_one_input(n):
    code, values = codes.LinearCode(np.ones((1, n))), all_words(n)
    out = siso.compiled(sorts, code, lanes=True).decode(values).code_extrinsic
    assert (out == np.sort(values, axis=1)).all()
