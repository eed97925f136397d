import itertools
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import integrate, stats

import codes
import siso
import tcsogrand
from tcsogrand import load_result, simulate

UNLIKELY = 1e-4
run = partial(simulate, "ebch(16,11)", "gauss-markov:0.5", seed=3)


class Signs:
    """No decoding at all."""

    def decode(self, channel):
        return SimpleNamespace(word=np.asarray(channel) < 0)


class Recorder(tcsogrand.AWGN):
    def __init__(self):
        object.__setattr__(self, "sent", [])

    def transmit(self, bits, sigma=None, *, seed=None):
        self.sent.append(bits)
        return super().transmit(bits, sigma, seed=seed)


def agrees(errors, trials, probability):
    return stats.binomtest(errors, trials, probability).pvalue > UNLIKELY


def test_hard_decoding_of_a_perfect_code_has_its_closed_form_error_rate():
    (point,) = simulate("hamming(7,4)", "bsc", 2.0, frames=50_000)
    p = stats.norm.sf(np.sqrt(2 * 4 / 7 * 10**0.2))
    assert agrees(point.frame_errors, point.frames, stats.binom.sf(1, 7, p))
    assert point.frame_errors == point.undetected_errors == point.ml_errors == point.message_errors
    assert point.ml_ties == 0


def test_soft_decoding_of_a_biorthogonal_code_has_its_closed_form_error_rate():
    (point,) = simulate("reed_muller(1,3)", "awgn", 1.0, frames=50_000)
    mean = np.sqrt(2 * 4 * 10**0.1)
    right = integrate.quad(lambda x: stats.norm.pdf(x - mean) * stats.chi.cdf(x, 1) ** 7, 0, 20)[0]
    assert agrees(point.frame_errors, point.frames, 1 - right)


def test_each_count_of_a_users_decoder_has_its_own_law():
    (point,) = simulate("spc(4)", "bsc:0.1", decoder=Signs(), frames=100_000)
    flips = stats.binom(4, 0.1)
    assert agrees(point.frame_errors, point.frames, flips.sf(0))
    assert agrees(point.message_errors, point.frames, 1 - 0.9**3)
    assert agrees(point.bit_errors, 3 * point.frames, 0.1)
    assert agrees(point.undetected_errors, point.frames, flips.pmf(2) + flips.pmf(4))
    assert point.ber == point.bit_errors / (3 * point.frames)


def test_ties_count_half_in_the_bound_on_maximum_likelihood():
    repetition = codes.LinearCode.from_generator([[1, 1, 1, 1]])
    (point,) = simulate(repetition, "bsc:0.2", frames=100_000)
    flips = stats.binom(4, 0.2)
    assert point.ml_errors == point.frame_errors
    assert agrees(point.ml_ties, point.frames, flips.pmf(2) / 2)
    assert point.ml_bound == pytest.approx(flips.sf(2) + flips.pmf(2) / 4, rel=0.05)


@pytest.mark.parametrize("interleave", [False, True])
def test_ml_errors_are_judged_on_the_true_channel(interleave):
    job = partial(
        simulate, "ebch(16,11)", "gauss-markov:0.8", -1, frames=4000, interleave=interleave
    )
    (matched,), (ignorant,) = job(), job(model="awgn")
    assert 0 < matched.ml_errors == matched.frame_errors
    assert ignorant.ml_errors <= matched.frame_errors < ignorant.undetected_errors / 2


def test_messages_are_random_and_no_chunk_or_point_repeats_another():
    code, channel = codes.spc(64), Recorder()
    simulate(code, channel, [0, 1], decoder=Signs(), frames=4096, workers=1)
    words = np.concatenate(channel.sent[1:])  # The first is the trial frame.
    assert len(np.unique(words, axis=0)) == len(words) == 8192
    assert code.contains(words).all()
    assert agrees(int(words.sum()), words.size, 0.5)


def test_punctured_bits_are_not_sent_and_raise_the_rate():
    code = codes.TannerCode.from_checks(3, [(codes.spc(3), [0, 1, 2])], punctured=[1])
    (point,) = simulate(code, "awgn", 2, decoder="sogrand", frames=50_000)
    uncoded = stats.norm.sf(np.sqrt(2 * 10**0.2))
    assert agrees(point.frame_errors, point.frames, 1 - (1 - uncoded) ** 2)


def test_counts_do_not_depend_on_the_workers_or_on_the_other_points():
    expected = run([0, 3], errors=150, workers=1)
    assert [point.frame_errors for point in expected] == [150, 150]
    assert run([3, 0], errors=150, workers=5) == expected
    assert run(3, errors=150)[0] == expected[1]
    assert run([0, 3], errors=150, seed=4).points != expected.points
    with ThreadPoolExecutor(3) as threads:
        assert run([0, 3], errors=150, executor=threads) == expected
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as processes:
        assert run([0, 3], errors=150, executor=processes) == expected


def test_a_seed_keeps_its_frames():
    """A deliberate change to the random streams changes these counts, and no stored sample."""
    result = run([-1, 0.25], errors=100, seed=12345678901234567890)
    assert [(point.frames, point.bit_errors) for point in result] == [(338, 293), (803, 286)]


def test_a_decoder_may_have_a_larger_code_but_not_another():
    larger, other = siso.ExactMAP(codes.spc(16)), siso.ExactMAP(codes.random_linear(16, 11, seed=1))
    assert run(20, decoder=larger, frames=50)[0].frame_errors == 0
    with pytest.raises(ValueError, match=r"built for random_linear.*build one for ebch\(16,11\)"):
        run(20, decoder=other, frames=50)


def test_a_point_ends_on_the_very_frame_of_its_last_error():
    (point,) = run(2, errors=60)
    assert run(2, frames=point.frames)[0] == point
    assert run(2, frames=point.frames - 1)[0].frame_errors == 59


def test_a_run_extended_in_any_steps_equals_one_run(tmp_path):
    out = tmp_path / "fer.csv"
    for limits in {"frames": 5}, {"errors": 7}, {"frames": 1500}, {"errors": 3}:
        run(2, out=out, **limits)
    assert load_result(out)[0].frames == 1500
    extended = run("1:1:2", errors=200, out=out)
    assert extended == load_result(out) == run([1, 2], errors=200)
    assert [path.name for path in tmp_path.iterdir()] == ["fer.csv"]


def test_a_time_limit_ends_a_point_without_errors_at_an_upper_bound():
    result = run(20, seconds=0.2)
    assert result[0].frame_errors == 0 < result[0].frames
    assert result[0].seconds >= 0.2
    assert f"< {result[0].interval[1]:.2e}" in str(result)
    assert pickle.loads(pickle.dumps(result)) == result


def test_frames_counted_before_a_failure_are_saved(tmp_path):
    class Flaky(Signs):
        calls = itertools.count()

        def decode(self, channel):
            if next(self.calls) == 5:
                raise KeyboardInterrupt
            return super().decode(channel)

    job = partial(simulate, "spc(8)", "awgn", 3, decoder=Flaky(), frames=9000, workers=1)
    with pytest.raises(KeyboardInterrupt):
        job(out=tmp_path / "fer.csv")
    assert 0 < load_result(tmp_path / "fer.csv")[0].frames < 9000
    assert job(out=tmp_path / "fer.csv") == job()


@pytest.mark.parametrize(
    ("change", "setting"),
    [
        ({"seed": 4}, "seed"),
        ({"code": "random_linear(16,11)"}, "code"),
        ({"channel": "gauss-markov:0.6"}, "channel"),
        ({"model": "awgn"}, "model"),
        ({"interleave": True}, "interleaver"),
        ({"list_size": 2}, "decoder"),
    ],
)
def test_a_file_with_other_settings_is_refused_and_left_alone(tmp_path, change, setting):
    out = tmp_path / "fer.csv"
    job = {"code": "ebch(16,11)", "channel": "gauss-markov:0.5", "ebn0": 1, "out": out}
    simulate(**job, frames=20)
    before = out.read_bytes()
    with pytest.raises(ValueError, match=f"its {setting} is"):
        simulate(**job | change, frames=40)
    assert out.read_bytes() == before


def test_settings_are_known_by_content_and_not_by_spelling(tmp_path):
    first, second = tmp_path / "first.alist", tmp_path / "second.alist"
    for path in first, second:
        codes.save(codes.hamming(7, 4), path)
    job = partial(simulate, ebn0=1, out=tmp_path / "fer.csv")
    job(str(first), frames=20)
    assert job(str(second), tcsogrand.AWGN(), model="awgn", frames=40)[0].frames == 40
    codes.save(codes.random_linear(7, 4, seed=1), first)
    with pytest.raises(ValueError, match="its code is"):
        job(str(first), frames=60)


def test_a_built_decoder_continues_the_run_of_the_same_decoder_by_name(tmp_path):
    run(1, frames=20, list_size=2, out=tmp_path / "fer.csv")
    built = siso.TailCalibratedSOGRAND(codes.ebch(16, 11), list_size=2)
    assert run(1, frames=40, decoder=built, out=tmp_path / "fer.csv")[0].frames == 40


def test_a_file_that_is_no_result_is_not_overwritten(tmp_path):
    notes = tmp_path / "notes.csv"
    notes.write_text("a,b\n1,2\n")
    with pytest.raises(ValueError, match="not a result file"):
        run(1, out=notes)
    assert notes.read_text() == "a,b\n1,2\n"


def test_channels_without_an_ebn0_are_the_points_of_a_curve(tmp_path):
    job = partial(simulate, "ebch(16,11)", errors=30, out=tmp_path / "fer.csv")
    job("markov:0.02,0.3")
    result = job(["markov:0.01,0.3", tcsogrand.BinaryMarkov(0.05, 0.3)])
    assert result == load_result(tmp_path / "fer.csv")
    np.testing.assert_allclose(result.levels, [1 / 31, 2 / 32, 5 / 35])
    with pytest.raises(ValueError, match="its channel is markov"):
        job("bsc:0.1")


@pytest.mark.parametrize(
    ("ebn0", "expected"),
    [
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("-1:0.75:1", [-1, -0.25, 0.5]),
        ("1:-1:-1", [-1, 0, 1]),
        ("2, -0, 0:1:2 2.5", [0, 1, 2, 2.5]),
        (np.arange(3) * 0.1, [0, 0.1, 0.2]),
    ],
)
def test_ebn0_values(ebn0, expected):
    assert run(ebn0, frames=1).levels.tolist() == expected


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"ebn0": "0:2"}, "start:step:stop"),
        ({"ebn0": "0:3:0.5"}, "start:step:stop"),
        ({"ebn0": "0:0:2"}, "does not reach"),
        ({"ebn0": "0:1e-9:2"}, "does not reach"),
        ({"ebn0": [np.nan]}, "NaN"),
        ({"ebn0": []}, "from 1 to"),
        ({"ebn0": None}, "needs Eb/N0"),
        ({"ebn0": 1e4}, "-100 to 100"),
        ({"channel": "markov:0.1,0.3"}, "leave out --ebn0"),
        ({"channel": ["awgn", "rayleigh"]}, "several channels"),
        ({"channel": "bsc:0.1", "ebn0": None, "model": "awgn"}, "needs a noise level"),
        ({"channel": "bsc:0", "ebn0": None}, "never flips"),
        ({"channel": []}, "list of channels is empty"),
        ({"channel": 0.5}, "expected a channel"),
        ({"executor": 4}, "concurrent.futures"),
        ({"model": "rayleigh"}, "fading gains"),
        ({"errors": 0}, "errors must be at least 1"),
        ({"seconds": -1}, "positive"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"code": codes.LinearCode(np.eye(3))}, "no messages"),
        ({"decoder": "viterbi"}, "unknown decoder"),
        ({"decoder": Signs(), "eta": 0.1}, "built"),
        ({"decoder": SimpleNamespace(decode=np.sign)}, r"needs a \.word"),
        ({"schedule": "flooding"}, "no setting schedule"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(tmp_path, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        simulate(**{"code": "spc(4)", "ebn0": 1, "out": tmp_path / "fer.csv"} | arguments)
    assert not list(tmp_path.iterdir())
