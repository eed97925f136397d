"""Compiled schedules, against the same schedules written in Python."""

import pickle
import re
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from frames import assert_same, send
from numpy.testing import assert_allclose, assert_array_equal

import codes
import siso
import tcsogrand
from iterative import IterativeDecoder, LeastReliableFirst, choose_largest, compiled_schedule

CODE = codes.parse("ebch(16,11)^2")
TABLE = np.random.default_rng(0).random((7, 256))


def most_moved(frame, chosen, count):
    choose_largest(frame.residual, count, chosen)


def most_moved_in_python(count):
    return lambda state: (-state.residual).argsort(kind="stable").argsort() < count


def in_turn(frame, chosen):
    for check in range(len(chosen)):
        chosen[check] = frame.layer[check] == frame.step % frame.layers


def by_everything(frame, chosen, limit):
    for check in range(len(chosen)):
        first = frame.app[frame.bits[frame.starts[check]]]
        votes = (first < 0) + (frame.p_miss[check] > limit) + (not frame.satisfied[check])
        chosen[check] = TABLE[frame.step % 7, check] < 0.1 + 0.15 * votes


def by_everything_in_python(state):
    firsts = [state.code.bits(check)[0] for check in state.code.checks]
    votes = 1 * (state.app[:, firsts] < 0) + (state.p_miss > 0.01) + ~state.satisfied
    return TABLE[state.steps % 7, : len(firsts)] < 0.1 + 0.15 * votes


def both(code, compiled, in_python, *arguments, **options):
    options = {"polish": False, "max_iterations": 8} | options
    decoders = (IterativeDecoder(code, schedule=x, **options) for x in (compiled, in_python))
    return [decoder.decode(*arguments) for decoder in decoders]


@pytest.mark.parametrize("rho", [0, 0.5])
@pytest.mark.parametrize(
    "notation",
    [
        "ebch(32,26)^2",
        "ebch(32,26)*hamming(7,4)",
        "hamming(7,4)*spc(5)*ebch(8,4)",
        "random_gldpc(400,ebch(16,11))",
        "qc_gldpc(408,spc(6),degree=3)",
    ],
)
def test_it_gives_the_bits_of_the_same_schedule_in_python(notation, rho):
    code = codes.parse(notation)
    channel = send(code, 1.5 - 4 * rho, 12, rho).channel
    for count in 5, 20:
        schedule = compiled_schedule(most_moved, count)
        assert_same(*both(code, schedule, most_moved_in_python(count), channel))
    schedule = compiled_schedule(by_everything, 0.01)
    assert_same(*both(code, schedule, by_everything_in_python, channel))


@pytest.mark.parametrize("options", [{"component": "chase-pyndiah"}, {"scale": [0.3, 0.5, 0.8]}])
def test_a_packed_check_gets_its_own_progress_and_scale(options):
    code = codes.parse("ebch(32,26)^2")
    schedules = compiled_schedule(most_moved, 9), most_moved_in_python(9)
    assert_same(*both(code, *schedules, send(code, 1.5, 6).llr, **options))


def test_it_sees_the_llrs_of_the_coset_and_known_bits():
    rng, llr = np.random.default_rng(1), send(CODE, 2.0, 10).llr
    shift = rng.integers(0, 2, llr.shape)
    llr, syndrome = llr * (1 - 2 * shift), shift @ CODE.H.T % 2
    prior = np.where(np.arange(256) % 48 == 0, np.copysign(np.inf, llr), 0)
    schedule = compiled_schedule(by_everything, 0.01)
    assert_same(*both(CODE, schedule, by_everything_in_python, llr, prior, syndrome))
    state = IterativeDecoder(CODE).start(llr, prior, syndrome)
    assert_array_equal(schedule(state), by_everything_in_python(state))


@pytest.mark.parametrize("rho", [0, 0.5])
def test_the_layers_in_turn_are_the_layered_schedule_with_its_polishing(rho):
    channel = send(CODE, 0.5 - 4 * rho, 150, rho).channel
    own, layered = both(CODE, compiled_schedule(in_turn), "layered", channel, polish=True)
    assert (own.updates > 32 * 8).any()
    assert_same(own, layered)


@pytest.mark.parametrize("rho", [0, 0.5])
def test_late_frames_are_damped_as_under_a_schedule_in_python(rho):
    channel = send(CODE, 0.5 - 4 * rho, 60, rho).channel
    schedules = compiled_schedule(most_moved, 8), most_moved_in_python(8)
    own, in_python = both(CODE, *schedules, channel, polish=True, effort=0, max_iterations=3)
    assert (own.updates > 32 * 4).any()
    assert_same(own, in_python)


def test_it_drives_a_component_in_python():
    def component(code):
        return SimpleNamespace(decode=siso.ExactMAP(code).decode)

    schedules = compiled_schedule(most_moved, 8), most_moved_in_python(8)
    assert_same(*both(CODE, *schedules, send(CODE, 2.0, 5).llr, component=component))


def test_a_state_shows_each_checks_messages_and_residual():
    code = codes.parse("ebch(16,11)*hamming(7,4)")
    shift = np.random.default_rng(1).integers(0, 2, (2, 3, code.n))
    llr = send(code, 1.0, 6).llr.reshape(shift.shape) * (1 - 2 * shift)
    state = IterativeDecoder(code, scale=0.5).start(llr, None, shift @ code.H.T % 2)
    assert np.isinf(state.residual).all() and not state.messages.any()
    for checks in code.checks[:12], code.checks[5:], code.checks[:3]:
        state.update(checks)
    total = llr.copy()
    for index, check in enumerate(code.checks):
        bits, output = code.bits(check), state.output(check)
        message, padding = np.split(state.messages[..., index, :], [len(bits)], axis=-1)
        assert_allclose(message, 0.5 * output.code_extrinsic, atol=1e-5)
        assert not padding.any()
        moved = state.app[..., bits] - message - (output.app - output.code_extrinsic)
        assert_allclose(state.residual[..., index], abs(moved).sum(axis=-1), atol=1e-3)
        total[..., bits] += message
    assert_allclose(state.app, total, atol=1e-4)


def test_odds_and_updates_are_those_of_the_state():
    def over(frame, chosen, odds, updates):
        for check in range(len(chosen)):
            chosen[check] = frame.odds[check] > odds or frame.updates[check] > updates

    state = IterativeDecoder(CODE).start(send(CODE, 2.0, 20).llr)
    state.update(CODE.checks[:20])
    state.update(CODE.checks[18:])
    odds = np.transpose([np.exp(-abs(state.app[:, CODE.bits(c)])).sum(1) for c in CODE.checks])
    limit, twice = np.quantile(odds, 0.6) * 1.001, np.isin(np.arange(32), [18, 19])
    assert_array_equal(compiled_schedule(over, limit, 1)(state), (odds > limit) | twice)


def test_a_field_is_computed_wherever_it_is_named():
    def scores(view):
        return getattr(view, "residual")  # noqa: B009

    def indirect(frame, chosen):
        choose_largest(scores(frame), 8, chosen)

    schedules = compiled_schedule(indirect), most_moved_in_python(8)
    assert_same(*both(CODE, *schedules, send(CODE, 2.0, 5).llr))


def test_a_frame_does_not_depend_on_its_batch_the_threads_or_pickling():
    decoder = IterativeDecoder(CODE, schedule=compiled_schedule(most_moved, 8))
    llr, before = send(CODE, 1.0, 48).llr, siso.get_num_threads()
    try:
        siso.set_num_threads(3)
        whole = decoder.decode(llr)
        siso.set_num_threads(1)
        twin = pickle.loads(pickle.dumps(decoder))
        for part in 3, np.arange(12).reshape(3, 4), slice(None), slice(0):
            assert_same(twin.decode(llr[part]), whole, part)
    finally:
        siso.set_num_threads(before)


def test_a_frame_stops_at_the_limit_or_when_nothing_is_chosen():
    def first_check(frame, chosen, steps):
        chosen[0] = frame.step < steps

    llr = send(CODE, -3.0, 2).llr
    for steps, updates in (10**9, 96), (5, 5):
        schedule = compiled_schedule(first_check, steps)
        decoder = IterativeDecoder(CODE, schedule=schedule, max_iterations=3, polish=False)
        assert decoder.decode(llr).updates.tolist() == [updates] * 2
    with pytest.warns(UserWarning, match="first_check chose no check"):
        IterativeDecoder(CODE, schedule=compiled_schedule(first_check, 0)).decode(llr)


def test_a_subclass_of_least_reliable_first_keeps_its_own_call():
    class Idle(LeastReliableFirst):
        def __call__(self, state):
            return None

    assert IterativeDecoder(CODE, schedule=Idle(), polish=False).decode(np.ones(256)).updates == 0


@pytest.mark.parametrize("dtype", [np.float32, np.int64])
def test_choose_largest_agrees_with_sorting(dtype):
    rng = np.random.default_rng(0)
    for _ in range(500):
        n, count = rng.integers(0, 40), rng.integers(-1, 45)
        scores = rng.integers(-(top := rng.choice([2, 10, 1000])), top, n).astype(dtype)
        if dtype == np.float32:
            scores[rng.random(n) < 0.2] = rng.choice([np.nan, np.inf, -np.inf])
        before = rng.random(n) < 0.1
        choose_largest(scores, count, chosen := before.copy())
        largest = ((-scores).argsort(kind="stable").argsort() < count) & (scores == scores)
        assert_array_equal(chosen, before | largest)
    with pytest.raises(ValueError, match="one score for each"):
        choose_largest(np.ones(3, dtype), 1, np.zeros(4, bool))


def misspelt(frame, chosen):
    chosen[0] = frame.residuals[0] > 0


def writing(frame, chosen):
    frame.app[0] = 0


def drawing(frame, chosen):
    chosen[np.random.randint(len(chosen))] = True  # noqa: NPY002


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((misspelt,), r"misspelt does not compile: the frame has no residuals; it has step, .*\n"),
        ((writing,), r"cannot be written to. See line \d+ .*\n    frame.app\[0\] = 0"),
        ((drawing,), "draws random numbers"),
        ((lambda state: None,), r"takes \(state\); expected the frame"),
        ((most_moved,), "the 0 parameters"),
        ((most_moved, np.ones(3)), "are numbers, not ndarray"),
        (("layered",), "plain function"),
    ],
)
def test_a_faulty_function_is_refused_in_a_few_words(arguments, message):
    with pytest.raises(ValueError, match=message) as caught:
        compiled_schedule(*arguments)
    assert len(str(caught.value)) < 300


def test_mistakes_that_show_only_in_decoding_name_the_schedule():
    def beyond(frame, chosen):
        chosen[frame.step + 30] = True

    def returning(frame, chosen):
        return frame.satisfied

    llr = send(CODE, 0.0, 40).llr
    for choose, message in (beyond, r"beyond used an index .*\n.*\+ 30"), (returning, "returned"):
        with pytest.raises(ValueError, match=message):
            IterativeDecoder(CODE, schedule=compiled_schedule(choose)).decode(llr)
    with pytest.raises(ValueError, match=r"to iterative\.compiled_schedule first"):
        IterativeDecoder(CODE, schedule=in_turn)


def test_a_result_file_notices_another_function_or_parameter(tmp_path):
    def shifted(by):
        def choose(frame, chosen, count):
            choose_largest(frame.residual, count + by, chosen)

        return choose

    def run(by, count, frames):
        options = {"schedule": compiled_schedule(shifted(by), count), "polish": False}
        return tcsogrand.simulate(CODE, "awgn", 2, frames=frames, out=tmp_path / "a.csv", **options)

    described = run(0, 8, 20).settings.decoder
    assert re.search(r"\(name='choose', parameters=\[8\], digest='\+py\d+\.\w{8}'\)", described)
    assert run(0, 8, 40)[0].frames == 40
    for other in (1, 8), (0, 9):
        with pytest.raises(ValueError, match="other settings"):
            run(*other, 60)


SCRIPT = """
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import iterative, tcsogrand

def most_moved(frame, chosen):
    iterative.choose_largest(frame.residual, 8, chosen)

job = {"schedule": iterative.compiled_schedule(most_moved), "polish": False, "frames": 600}
with ProcessPoolExecutor(1, get_context("spawn")) as pool:
    for executor in None, pool:
        (point,) = tcsogrand.simulate("ebch(16,11)^2", ebn0=1, executor=executor, workers=1, **job)
        print(point.frame_errors, point.bit_errors)
"""


def test_other_processes_get_a_schedule_that_has_no_file():
    here, there = subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).splitlines()
    assert here == there and not here.startswith("0")
