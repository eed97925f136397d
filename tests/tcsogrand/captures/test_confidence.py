"""`decode --calibrate`, and what `decode` says of `p_correct` without it."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from frames import send
from numpy.testing import assert_allclose, assert_array_equal

import codes
import tcsogrand
from iterative import CalibrationWarning, IterativeDecoder
from tcsogrand._cli import cli

NOTATION = "hamming(15,11)*ebch(8,4)"
CODE = codes.parse(NOTATION)
LLR = send(CODE, 1.5, 300).llr


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("llr.npy", LLR)


def test_calibrate_writes_what_a_calibrated_decoder_gives(capsys):
    options = "--scale 0.3 --effort 0 --calibrate --calibrated --out m.npy --soft s.npy"
    command = f"decode llr.npy --code {NOTATION} --status s.csv {options}"
    cli.main(command.split(), standalone_mode=False)
    said = capsys.readouterr().err
    assert "p_correct was calibrated on" in said and "may be off" not in said
    result = IterativeDecoder(CODE, scale=0.3, effort=0).calibrated(LLR).decode(LLR)
    assert_array_equal(np.load("m.npy"), result.message)
    assert_array_equal(np.load("s.npy"), result.calibrated_app)
    table = np.genfromtxt("s.csv", delimiter=",", names=True)
    assert_allclose(table["p_correct"], result.p_correct, rtol=1e-5)


def test_without_it_the_report_names_the_flag_and_a_written_p_correct_warns():
    assert "another scale; --calibrate" in str(
        tcsogrand.decode(CODE, "llr.npy", "m.npy", scale=0.3)
    )
    with pytest.warns(CalibrationWarning, match="--calibrate"):
        tcsogrand.decode(CODE, "llr.npy", "m.npy", status="s.csv", scale=0.3)
    assert "--calibrate" not in str(tcsogrand.decode(CODE, "llr.npy", "m.npy", status="s.csv"))


@pytest.mark.parametrize(
    ("notation", "reason"),
    [("ebch(16,11)", "no fitted law"), ("staircase(ebch(32,26))", "a stream has no p_correct")],
)
def test_blocks_and_streams_are_refused_before_the_capture_is_read(notation, reason):
    with pytest.raises(ValueError, match=reason):
        tcsogrand.decode(notation, "llr.npy", "m.npy", calibrate=True)


@pytest.mark.filterwarnings("error::iterative.CalibrationWarning")
def test_a_thread_that_decodes_a_capture_leaves_the_warnings_of_others_alone():
    inside, leave, own = threading.Event(), threading.Event(), IterativeDecoder(CODE)

    class Waiting:
        def decode(self, channel):
            inside.set()
            leave.wait()
            return own.decode(channel)

    filters = list(warnings.filters)
    with ThreadPoolExecutor(1) as pool:
        report = pool.submit(tcsogrand.decode, CODE, "llr.npy", "m.npy", decoder=Waiting())
        report.add_done_callback(lambda _: inside.set())
        try:
            inside.wait()
            assert warnings.filters == filters
            with pytest.raises(CalibrationWarning):
                IterativeDecoder(CODE, scale=0.3).decode(LLR[0]).p_correct  # noqa: B018
        finally:
            leave.set()
    assert report.result().frames == len(LLR)
