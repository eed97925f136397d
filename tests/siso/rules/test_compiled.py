"""A user's own rule: it is exact wherever a built-in one is, and its mistakes are named."""

import copy
import pickle
import subprocess
import sys
from types import ModuleType

import numba
import numpy as np
import pytest
from brute_force import all_words
from frames import assert_same, send
from numpy.testing import assert_allclose, assert_array_equal

import codes
import iterative
import siso
import tcsogrand
from iterative import IterativeDecoder
from siso import lanes

ROW = codes.ebch(8, 4)
CODE, WORDS = codes.product(ROW, ROW), ROW.encode(all_words(4))


def posterior(llr, out, words, costs):
    """The exact code extrinsics, by summing over the codewords and over all words."""
    n = len(llr)
    in_code, in_all = lanes.scratch(2 * n, np.inf), lanes.scratch(2 * n, np.inf)
    for word in words:
        add_word(in_code, llr, costs, word)
    for number in range(1 << n):
        add_word(in_all, llr, costs, number >> np.arange(n) & 1)
    for i in range(n):
        out[i] = in_code[2 * i + 1] - in_code[2 * i] - in_all[2 * i + 1] + in_all[2 * i]


def add_word(sums, llr, costs, word):
    energy, window = 0.0, 0
    for i, bit in enumerate(word):
        window = (2 * window + bit) % costs.shape[1]
        energy += llr[i] * bit + costs[i, window]
    for i, bit in enumerate(word):
        sums[2 * i + bit] = lanes.min_star(sums[2 * i + bit], energy)


def max_log(llr, out, words):
    least = lanes.scratch(2 * len(llr), np.inf)
    for word in words:
        cost = 0.0
        for i, bit in enumerate(word):
            cost += llr[i] * bit
        for i, bit in enumerate(word):
            least[2 * i + bit] = lanes.minimum(least[2 * i + bit], cost)
    for i in range(len(llr)):
        out[i] = least[2 * i + 1] - least[2 * i] - llr[i]
    return lanes.where(llr[0] < 0, 0.5, 0.25), len(words)


class MaxLogInPython:
    def __init__(self, code):
        self.words = code.encode(all_words(code.k))

    def decode(self, channel, prior=None):
        llr = channel + prior
        costs = (llr @ self.words.T)[..., None]
        least = [np.where(bit == self.words, costs, np.inf).min(axis=1) for bit in (0, 1)]
        self.app = least[1] - least[0]
        return self


def stepped(component, channel):
    decoder = IterativeDecoder(CODE, component=component)
    state = decoder.start(channel)
    for layer in 2 * decoder.layers:
        state.update(layer)
    return state


both_forms = pytest.mark.parametrize("in_lanes", [True, False])


@both_forms
@pytest.mark.parametrize("coefficients", [[], [0.5], [0.95], [0.5, -0.3]])
def test_a_rule_that_takes_the_memory_equals_exact_map(coefficients, in_lanes):
    component = siso.compiled(posterior, ROW, WORDS, lanes=in_lanes)
    received = send(CODE, 0, 3).received
    blocks = siso.Energy.autoregressive(received.reshape(-1, 8), 1.4, coefficients)
    assert_allclose(component.decode(blocks).app, siso.ExactMAP(ROW).decode(blocks).app, atol=2e-3)
    frames = siso.Energy.autoregressive(received, 1.4, coefficients)
    own, exact = stepped(component, frames), stepped(siso.ExactMAP, frames)
    assert_allclose(own.app, exact.app, atol=2e-2, rtol=1e-3)


@both_forms
def test_a_rule_equals_the_same_in_python_in_frames_and_in_streams(in_lanes):
    component, llr = siso.compiled(max_log, ROW, WORDS, lanes=in_lanes), send(CODE, 1, 40).llr
    own = stepped(component, llr)
    assert_allclose(own.app, stepped(MaxLogInPython, llr).app, atol=1e-3)
    assert set(own.p_miss.ravel()) == {0.25, 0.5}
    decoder = IterativeDecoder(CODE, component=component, polish=False)
    result = decoder.decode(llr)
    assert_array_equal(result.queries, 16 * result.updates)
    assert result.work_unit == "operations"
    assert_same(decoder.decode(llr[7]), result, 7)
    stream = codes.staircase(codes.spc(6))
    own = siso.compiled(max_log, codes.spc(6), codes.spc(6).encode(all_words(5)), lanes=in_lanes)
    results = [
        iterative.WindowDecoder(stream, component=each, passes=2).decode(llr.ravel()[:180])
        for each in (own, MaxLogInPython)
    ]
    assert_allclose(results[0].app, results[1].app, atol=1e-3, rtol=1e-4)


def test_a_rule_without_costs_gets_equalised_llrs():
    component, frames = siso.compiled(max_log, ROW, WORDS, lanes=True), send(CODE, 0, 5, rho=0.6)
    state = IterativeDecoder(CODE, component=component).start(frames.channel)
    state.update(("row", 2))
    equalised = frames.channel.marginals()[:, 16:24]
    assert_allclose(state.output(("row", 2)).app, component.decode(equalised).app, atol=1e-3)
    blocks = siso.Energy.gauss_markov(frames.received[:, :8], 1, 0.6).scatter(np.arange(8)[::-1])
    assert_allclose(component.decode(blocks).app, component.decode(blocks.marginals()).app)


def test_a_rule_hears_of_its_progress_and_brings_its_scale():
    def clock(llr, out, progress):
        out[:] = progress

    state = stepped(siso.compiled(clock, ROW, scale=[1, 1, 10, 50]), np.ones(64))
    assert state.decoder.work_unit is None
    assert_allclose(state.app, 1 + 10 * 1 + 50 * 1.5)


@both_forms
def test_kernel_of_serves_python_and_a_users_numba_code(in_lanes):
    component = siso.compiled(max_log, ROW, WORDS, lanes=in_lanes)
    kernel, llr = siso.kernel_of(component), np.float32(send(CODE, 1, 5).llr).reshape(-1, 8)
    out = np.empty_like(llr)
    pickle.loads(pickle.dumps(kernel))(llr, out)
    assert_allclose(out, component.decode(llr).code_extrinsic, atol=1e-5)
    for given, message in [(llr[:, :7].copy(), "same shape"), (llr * np.nan, "NaN")]:
        with pytest.raises(ValueError, match=message):
            kernel(given, out)
    with pytest.raises(ValueError, match="float32"):
        kernel(np.float64(llr), out)


def test_a_users_loop_calls_a_built_in_kernel_on_rows_and_on_columns():
    kernel = siso.kernel_of(siso.ExactMAP(ROW))

    @numba.njit
    def both_ways(square):
        rows, columns = np.empty_like(square), np.empty_like(square)
        kernel(square, rows)
        kernel(square.T, columns)
        return rows, columns

    square = np.float32(send(CODE, 1, 1).llr).reshape(8, 8)
    square[2, 3] = np.inf
    for out, llr in zip(both_ways(square), (square, square.T), strict=True):
        assert_allclose(out, siso.ExactMAP(ROW).decode(llr).code_extrinsic, atol=1e-4)
    with pytest.raises(ValueError, match="no compiled kernel"):
        siso.kernel_of(MaxLogInPython(ROW))


def test_a_rule_is_never_stale_and_a_result_file_notices_a_change(tmp_path):
    settings = ModuleType("settings")
    settings.gain, weights = 1.0, np.ones(8)

    @numba.njit
    def weighed(i):
        return weights[i]

    def rule(llr, out, offset):
        for i in range(len(llr)):
            out[i] = settings.gain * weighed(i) + offset

    def run(component, frames):
        options = {"frames": frames, "polish": False, "out": tmp_path / "result.csv"}
        return tcsogrand.simulate(CODE, "awgn", 3, component=component, **options)

    first, others = siso.compiled(rule, ROW, 0.0), [siso.compiled(rule, ROW, 1.0)]
    run(first, 16)
    assert run(siso.compiled(rule, ROW, 0.0), 32)[0].frames == 32
    weights[:] = 3
    others.append(siso.compiled(rule, ROW, 0.0))
    settings.gain = 2.0
    others.append(siso.compiled(rule, ROW, 0.0))
    every = [copy.deepcopy(first), *others]
    assert [each.decode(np.zeros(8)).app[0] for each in every] == [1, 2, 3, 6]
    for other in others:
        with pytest.raises(ValueError, match="other settings"):
            run(other, 48)


def test_another_process_runs_a_rule_whose_module_it_lacks():
    scope = {"__name__": "a_notebook", "lanes": lanes}
    exec("def half(x): return x / 2\ndef rule(llr, out): out[:] = half(llr[0])", scope)
    decoder = IterativeDecoder(CODE, component=siso.compiled(scope["rule"], ROW), polish=False)
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).decode([1] * 64).app[9])"
    given = {"input": pickle.dumps(decoder), "capture_output": True, "check": True}
    output = subprocess.run([sys.executable, "-c", program], **given).stdout
    assert float(output) == decoder.decode([1] * 64).app[9] > 1


def beyond(llr, out):
    for i in range(len(llr)):
        out[i + 1] = llr[i]


def gathers_beyond(llr, out):
    out[:] = element(WORDS[0], int(llr[0]))


@numba.njit
def element(table, index):
    return table[index]


def adds_a_shorter_array(llr, out):
    out[:] = 0.0
    out += llr[1:]


def fills_a_longer_array(llr, out):
    np.tanh(llr[1:], out)


def indexes_by_an_array(llr, out):
    out[:] = llr[np.arange(8) * 3]


def assigns_a_shorter_slice(llr, out):
    out[:] = llr[1:]


def raises(llr, out):
    if llr[0] > 5:
        raise RuntimeError("too sure")
    out[:] = 0.0


def shifts_too_far(llr, out):
    out[:] = lanes.full(1) << 33


def needs_64_bits(llr, out):
    out[:] = lanes.where(llr[0] > 5, 1 << 5 * len(llr), 0)


def unwritten(llr, out):
    out[1:] = 0.0


def not_a_number(llr, out):
    out[:] = lanes.log(5 - llr[0])


def bad_figure(llr, out):
    out[:] = 0.0
    return np.nan


@pytest.mark.parametrize(
    ("rule", "in_lanes", "message"),
    [
        (beyond, False, r"out of range, in line \d+ of test_compiled.py:\s+out\[i \+ 1\]"),
        (beyond, True, r"out of range.*\s+out\[i \+ 1\]"),
        (gathers_beyond, True, r"out of range.*\s+return table\[index\]"),
        (adds_a_shorter_array, False, r"different shapes.*\s+out \+= llr"),
        (fills_a_longer_array, False, r"different shapes.*\s+np.tanh"),
        (indexes_by_an_array, False, r"out of range.*\s+out\[:\] = llr\[np"),
        (assigns_a_shorter_slice, False, r"does not fit.*\s+out\[:\] = llr\[1:\]"),
        (raises, False, r"RuntimeError 'too sure'.*\s+raise Runtime"),
        (shifts_too_far, True, "from 0 to 31"),
        (needs_64_bits, True, "over 32 bits"),
        (unwritten, False, "unwritten"),
        (unwritten, True, "unwritten"),
        (not_a_number, True, "wrote NaN"),
        (bad_figure, False, "NaN for p_miss"),
    ],
)
def test_a_fault_in_any_frame_names_the_rule(rule, in_lanes, message):
    component, llr = siso.compiled(rule, ROW, lanes=in_lanes), np.ones((500, 64))
    llr[-1, 8] = 9
    with pytest.raises(ValueError, match=f"the rule {rule.__name__} .*{message}"):
        IterativeDecoder(CODE, component=component, polish=False).decode(llr)


def branches(llr, out):
    out[:] = 0.0
    if llr[0] < 0:
        out[0] = 1.0


def misspelt(llr, out):
    out[:] = lanes.exponential(llr[0])


def undefined(llr, out):
    out[:] = 0.0
    out[0] = lr[0]  # noqa: F821


def recurs(llr, out):
    recurs(llr[1:], out)


def draws(llr, out):
    out[:] = np.random.random()  # noqa: NPY002


def writes_a_table(llr, out):
    WORDS[0, 0] = 1


def returns_llrs(llr, out):
    return llr


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (branches, r"use lanes.where.*\s+if llr\[0\] < 0"),
        (misspelt, r"'exponential'.*\s+out\[:\] = lanes.exponential"),
        (undefined, r"lr is not defined.*\s+out\[0\] = lr"),
        (recurs, "calls itself"),
        (draws, "random numbers"),
        (lambda llr, out, *, alpha=1: None, "keyword-only"),
        (writes_a_table, r"cannot be written to.*\s+WORDS\[0, 0\]"),
        (returns_llrs, "must write its LLRs to its second argument"),
        (max_log, r"takes \(llr, out, words\), but it was given 0 tables"),
        (siso.MinSum, "plain function"),
    ],
)
def test_a_rule_that_does_not_compile_gets_a_short_message(rule, message):
    with pytest.raises(ValueError, match=message) as caught:
        siso.compiled(rule, ROW, lanes=True)
    assert len(str(caught.value)) < 400


@pytest.mark.parametrize("table", ["words", [[1], [2, 3]], 1j, [1 << 40]])
def test_a_table_that_a_vector_cannot_hold_is_refused(table):
    with pytest.raises(ValueError, match="the table words of the rule max_log"):
        siso.compiled(max_log, ROW, table, lanes=True)


def test_a_rule_that_was_not_compiled_is_told_so():
    with pytest.raises(ValueError, match=r"siso.compiled\(max_log, code\)"):
        IterativeDecoder(CODE, component=max_log)


@pytest.mark.parametrize("coefficients", [[0.6], [0.95], [0.5, -0.3]])
def test_a_checks_own_message_does_not_come_back_through_the_memory(coefficients):
    component = siso.compiled(max_log, ROW, WORDS, lanes=True)
    energy = siso.Energy.autoregressive(send(ROW, 1, 5).received, 1.2, coefficients)
    check = codes.TannerCode.from_checks(8, [(ROW, range(8))])
    state = IterativeDecoder(check, component=component).start(energy)
    for _ in range(3):
        state.update(check.checks)
    added = state.output(check.checks[0]).code_extrinsic
    assert_allclose(added, component.decode(energy).code_extrinsic, atol=2e-3)
