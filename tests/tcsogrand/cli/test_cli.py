import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tcsogrand
from tcsogrand._cli import cli, main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(shlex.split(line))
        return stopped.value.code, *capsys.readouterr()

    return run


def test_the_main_job_prints_a_line_a_point_and_writes_the_table_and_the_curve(run):
    job = '--code "ebch(32,26)^2" --channel gauss-markov:0.5 --ebn0 -0.5:0.25:0 --errors 5 --seed 1'
    status, out, err = run(f"simulate {job} --out fer.csv")
    result = tcsogrand.load_result("fer.csv")
    assert status == 0
    assert result == tcsogrand.simulate(
        "ebch(32,26)^2", "gauss-markov:0.5", [-0.5, -0.25, 0], errors=5, seed=1
    )
    lines = [line.split()[:4] for line in out.splitlines()[2:]]
    assert lines == [[*point.name.split(), str(point.frames), "5"] for point in result]
    assert "errors in" in err
    assert Path("fer.png").read_bytes().startswith(b"\x89PNG")
    assert run("plot fer.csv fer.csv --label a --label b --ml-bound --out both.svg")[0] == 0
    assert "ML lower bound" in Path("both.svg").read_text()


def test_limits_and_rules_take_the_usual_spellings(run):
    line = "simulate --code spc(8) --channel bsc:0.1 --channel bsc:0.2 --frames 1e2 --time 2h"
    assert run(f"{line} --eta none --list-size 2 --no-exact-stop --out fer.csv")[0] == 0
    options = {"eta": None, "list_size": 2, "exact_stop": False}
    expected = tcsogrand.simulate("spc(8)", ["bsc:0.1", "bsc:0.2"], frames=100, **options)
    assert tcsogrand.load_result("fer.csv") == expected


def test_result_files_without_an_ending_get_a_picture_each(run):
    for name in "rho_0.5", "rho_0.7":
        assert run(f"simulate --code spc(4) --ebn0 1 --frames 5 --out {name}")[0] == 0
    assert sorted(map(str, Path().glob("*.png"))) == ["rho_0.5.png", "rho_0.7.png"]


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_line(run):
    Path("h.txt").write_text("1 1\n0 1\n1 0\n")
    status, _, err = run("info h.txt")
    assert status == 0
    assert err.startswith("tcsogrand: warning: h.txt has more checks") and err.count("\n") == 1


def test_encode_and_decode_undo_each_other(run):
    Path("messages.txt").write_text("1011\n0001\n")
    assert run("encode --code hamming(7,4) messages.txt --out words.csv")[0] == 0
    np.save("llr.npy", 8 * np.loadtxt("words.csv", delimiter=",") - 4)
    status, out, err = run("decode --code hamming(7,4) llr.npy --flip-sign")
    assert (status, out) == (0, "1,0,1,1\n0,0,0,1\n")
    assert "2 of 2 frames" in err


def test_info_takes_the_code_either_way(run):
    assert run("info spc(3)^2") == run("info --code spc(3)^2")
    assert "6 of spc(3)" in run("info spc(3)^2")[1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("simulate --code ebch(32,25) --ebn0 1", "k = 26"),
        ("simulate --code spc(4) --ebn0 1 --channel gauss-markov:1", "|rho| < 1"),
        ("simulate --code spc(4) --ebn0 1 --errors many", "'many' is not a number"),
        ("simulate --code spc(4) --ebn0 1 --out missing/fer.csv", "missing/fer.csv: No such"),
        ("simulate --code spc(4) --ebn0 1 --out fer.png", "try fer.csv"),
        ("simulate --code spc(4) --ebn0 1 --out fer.xlsx", "try fer.csv"),
        ("simulate --code spc(4) --ebn0 1 --time 5min", "not a time such as 90s, 10m"),
        ("simulate --code spc(4) --ebn0 1 --out .", "not a file"),
        ("simulate --code spc(4)^2 --ebn0 1 --component orbgrand", "unknown component"),
        ("simulate --code spc(4)^2 --ebn0 1 --schedule random", "schedule"),
        ("simulate --ebn0 1", "--code"),
        ("plot missing.csv --out a.png", "missing.csv: No such"),
        ("decode --code spc(4) missing.npy --out m.csv", "missing.npy: No such"),
        ("info", "name one code"),
        ("simulat", "No such command"),
    ],
)
def test_bad_input_gives_one_line_and_leaves_no_file(run, line, cause):
    status, out, err = run(line)
    assert status != 0 and not out
    assert cause in err and err.count("\n") == 1
    assert not list(Path().iterdir())


@pytest.mark.parametrize("command", ["", *cli.commands])
def test_every_help_has_an_example(run, command):
    status, out, _ = run(f"{command} --help")
    assert status == 0
    assert f"tcsogrand {command}" in out.partition("Example")[2]


def test_help_loads_no_numerical_library():
    line = [sys.executable, "-X", "importtime", "-m", "tcsogrand", "simulate", "--help"]
    imported = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    assert "click" in imported and "numpy" not in imported


def test_every_public_name_loads_and_has_a_docstring():
    assert dir(tcsogrand) == sorted(tcsogrand.__all__)
    assert all(getattr(tcsogrand, name).__doc__ for name in tcsogrand.__all__)
    assert not hasattr(tcsogrand, "missing")


@pytest.mark.parametrize("command", ["simulate", "rare", "info", "encode a.csv", "decode a.csv"])
def test_a_second_code_is_refused(run, command):
    status, _, err = run(f"{command} --code spc(4) --code=spc(5)")
    assert status == 2 and "--code is given 2 times" in err


def test_another_option_that_is_given_twice_is_warned_of(run):
    line = "simulate --code spc(8) --channel bsc:0.1 --channel bsc:0.2 --frames 10 --max-frames 20"
    status, _, err = run(line)
    assert status == 0 and "--frames is given 2 times" in err and "--channel" not in err


@pytest.mark.parametrize("command", ["simulate", "rare"])
def test_a_dash_is_no_name_for_a_result_file(run, command):
    status, _, err = run(f"{command} --code spc(4) --ebn0 3 --out -")
    assert status == 1 and "name a CSV file" in err and not list(Path().iterdir())
