"""What a run leaves in its folder of failures, and what it says about its time."""

import errno
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import codes
import siso
import tcsogrand
from _tcsogrand.files import atomic
from iterative import IterativeDecoder
from tcsogrand._cli import main
from tcsogrand._runs.links.link import Condition, Link
from tcsogrand._runs.links.settings import describe
from tcsogrand._runs.rare.pace import Odometer, Pace
from tcsogrand._runs.rare.replay import Replay
from tcsogrand._runs.rare.replicas import Work

pytestmark = pytest.mark.filterwarnings("ignore::tcsogrand.EstimateWarning")

JOB = {"code": "ebch(16,7)", "ebn0": 9, "particles": 16, "replicas": 2, "workers": 1}
HAMMING, PRODUCT = codes.hamming(7, 4), codes.parse("ebch(8,4)^2")


def replayed(folder, code, decoder, monkeypatch):
    """The code and the decoder that the command builds, when it is run in another folder."""
    white, given = Condition("", tcsogrand.AWGN(), tcsogrand.AWGN(), 1.0), {}
    text = Replay(folder, Link(code, decoder, None, 0), {}).text(white, "a.npy", has_memory=False)
    monkeypatch.chdir(folder.parent.parent)
    monkeypatch.setattr(tcsogrand, "decode", lambda **options: given.update(options))
    with pytest.raises(SystemExit):
        main(shlex.split(text)[1:])
    assert Path(given["capture"]) == folder.resolve() / "a.npy"
    others = {x: y for x, y in given.items() if y is not False or x in ("polish", "refine")}
    code, name = codes.parse(others.pop("code")), others.pop("decoder")
    del others["capture"], others["out"]
    return code, tcsogrand.make_decoder(code, name, **others)


@pytest.mark.parametrize(
    "decoder",
    [
        siso.HammingGRAND(HAMMING),
        siso.TailCalibratedSOGRAND(HAMMING, list_size=2),
        IterativeDecoder(PRODUCT, max_iterations=3, polish=False, scale=0.6),
        tcsogrand.make_decoder(PRODUCT, component="chase-pyndiah", test_bits=2),
    ],
    ids=lambda decoder: type(decoder).__name__,
)
def test_the_command_names_a_decoder_that_was_given_as_an_object(decoder, tmp_path, monkeypatch):
    assert describe(replayed(tmp_path, decoder.code, decoder, monkeypatch)[1]) == describe(decoder)


@pytest.mark.parametrize("notation", [None, "h.alist", "extend(h.alist)"])
def test_a_code_without_a_notation_of_its_own_is_saved(notation, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    codes.save(HAMMING, "h.alist")
    code = codes.parse(notation) if notation else codes.LinearCode(HAMMING.H[::-1])
    assert replayed(tmp_path, code, siso.HammingGRAND(code), monkeypatch)[0] == code


def test_no_command_stands_for_a_decoder_of_ones_own(tmp_path):
    decoder = SimpleNamespace(decode=lambda llr: SimpleNamespace(word=(llr < 0).astype(np.uint8)))
    tcsogrand.simulate_rare(**JOB, decoder=decoder, failures=tmp_path)
    text = (tmp_path / "9dB.txt").read_text()
    assert not shlex.split(text, comments=True)
    assert "decoder=decoder" in text


def test_replicas_that_are_run_again_save_no_frame_twice(tmp_path):
    job = JOB | {"out": (out := tmp_path / "deep.csv"), "failures": tmp_path}
    tcsogrand.simulate_rare(**job)
    before_the_kill = out.read_bytes()
    tcsogrand.simulate_rare(**job | {"replicas": 3})
    out.write_bytes(before_the_kill)
    tcsogrand.simulate_rare(**job | {"replicas": 4})
    frames = np.load(tmp_path / "9dB.npy")
    assert len(np.unique(frames, axis=0)) == len(frames) == 4 * 8


def test_a_full_disk_is_reported_with_the_file(tmp_path, monkeypatch):
    def refuse(content):
        raise OSError(errno.ENOSPC, "No space left on device")

    full = SimpleNamespace(write=refuse, close=lambda: None)
    monkeypatch.setattr(atomic, "open", lambda *_: full, raising=False)
    with pytest.raises(OSError, match=r"No space left.*9dB\.npy"):
        tcsogrand.simulate_rare(**JOB, failures=tmp_path)


def test_an_overrun_is_announced_before_the_first_replica(capsys):
    tcsogrand.simulate_rare(**JOB | {"replicas": None}, seconds=1e-9, progress=True)
    said = capsys.readouterr().err
    assert said.index("will overrun its limit") < said.index("replicas: ")


def test_two_replicas_overrun_unless_they_run_side_by_side():
    pace = Pace(Work(None, 300), (0, 0.0), (said := []).append)
    pace.foresee(200, workers=2)
    pace.foresee(200, workers=1)
    assert said[0] == "A replica will take about 3 min."
    assert "about 7 min, so the run will overrun its limit of 5 min" in said[1]


def test_a_long_replica_shows_its_progress_and_the_time_left(monkeypatch):
    """The first phase is twice as slow as was foreseen, and so the second of its kind will be."""
    clock, pace = SimpleNamespace(now=0.0), Pace(Work(None, 20), (0, 0.0), print)
    monkeypatch.setattr("tcsogrand._runs.rare.pace.perf_counter", lambda: clock.now)
    phases = {("count", 1): (50, 1.0), ("count", 2): (50, 1.0), ("split", 0): (50, 4.0)}
    for number in 0, 1:
        (odometer := Odometer(phases, number, pace.watch)).begin("count", 1)
        clock.now += 100
        odometer.add(50)
    assert pace.step(0, 100.0, 0) == (0.25, "0 done, the next at 25%, about 5 min left")
