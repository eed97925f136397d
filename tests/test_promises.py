"""What a release made public keeps working, and what it stored still opens.

Each folder of tests/releases was written by that release, and never changes.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from surface import surface

import codes
import iterative
import siso
import tcsogrand
from tcsogrand._cli import cli

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
# Defaults that were a number, and now suit the code. Every call still runs.
NOW_CHOSEN = {"iterative.WindowDecoder": "passes"}
# Users get these from a decoder. Their constructors take private objects.
ONLY_RETURNED = {"iterative.DecoderState", "iterative.IterativeResult"}


def recorded(name):
    return [
        pytest.param(release, key, value, id=f"{release.name}-{key}")
        for release in RELEASES
        for key, value in json.loads((release / name).read_text()).items()
    ]


def breaks(old, new):
    """Whether a call that fits the parameters `old` can fail, or mean something else, in `new`."""
    positional = [each for each in old if each[1] != "KEYWORD_ONLY" and each[1] != "VAR_KEYWORD"]
    moved = [each[0] for each in new[: len(positional)]] != [each[0] for each in positional]
    lost = any(each not in [now[: len(each)] for now in new] for each in old)
    names = {each[0] for each in old}
    needed = [each for each in new if len(each) == 2 and not each[1].startswith("VAR")]
    return moved or lost or any(each[0] not in names for each in needed)


def test_the_comparison_tells_a_break_from_an_addition():
    a, b = ["a", "POSITIONAL_OR_KEYWORD"], ["b", "POSITIONAL_OR_KEYWORD", "1"]
    assert not breaks([a, b], [[*a, "0"], b, ["c", "KEYWORD_ONLY", "2"]])
    for new in [a], [b, a], [a, [*b[:2], "2"]], [a, b[:2]], [a, b, ["c", "KEYWORD_ONLY"]]:
        assert breaks([a, b], new)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_names_parameters_and_flags_remain(release):
    now, then = surface(), json.loads((release / "surface.json").read_text())
    for name, parameter in NOW_CHOSEN.items():
        for each in then.get(name, ()):
            each[2:] = ["None"] if each[0] == parameter else each[2:]
    assert not then.keys() - now.keys()
    assert not [name for name in then.keys() - ONLY_RETURNED if breaks(then[name], now[name])]


def test_results_keep_the_attributes_that_no_signature_shows():
    decoder = iterative.IterativeDecoder(codes.parse("spc(3)^2"), max_iterations=3, polish=False)
    result, state = decoder.decode(np.ones(9)), decoder.start(np.ones(9))
    assert (decoder.max_iterations, decoder.polish, state.decoder) == (3, False, decoder)
    assert state.code is decoder.code
    assert not result.word.any()
    assert (result.converged, result.iterations, result.updates, result.queries) == (True, 1, 6, 0)
    assert siso.VectorSOGRAND(codes.spc(3), queries=2).queries == 2


@pytest.mark.parametrize(("release", "name", "facts"), recorded("codes.json"))
def test_a_saved_code_opens_with_its_encoder(release, name, facts):
    code = codes.load(release / f"code-{name}.json")
    periods = 3 if isinstance(code, codes.CoupledCode) else 1
    rows = code.encode(np.eye(periods * code.k, dtype=np.uint8))
    assert [code.fingerprint, ["".join(map(str, row)) for row in rows]] == facts


@pytest.mark.filterwarnings("ignore:.*finds no codeword", "ignore:.*is dense")
@pytest.mark.filterwarnings("ignore:.*ran out of budget.* from 64")
@pytest.mark.parametrize(("release", "name", "command"), recorded("commands.json"))
def test_a_result_file_continues_under_its_command(release, name, command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(release, tmp_path / "copy"))
    path = f"result-{name}.csv"
    before = tcsogrand.load_result(path)
    for frames in 64, 80:
        arguments = [*command.split(), "--frames", str(frames), "--out", path]
        cli.main(["simulate", *arguments], standalone_mode=False)
        after = tcsogrand.load_result(path)
        assert after.settings == before.settings
        assert [point.frames for point in after] == [frames] * len(before)
        assert all(after.fer * frames >= before.fer * 64 - 1e-9)
        assert frames > 64 or after == before


def test_a_file_of_rare_events_continues_under_its_command(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASES[0].with_name("0.3.0"), tmp_path / "copy"))
    before = tcsogrand.load_result("rare.csv")
    assert before.fer.tolist() == [0.00018972900792543375, 2.7155667187912458e-09]
    for replicas in 2, 3:
        command = f"rare --code ebch(16,11) --ebn0 6,9 --replicas {replicas} --out rare.csv"
        cli.main(command.split(), standalone_mode=False)
        after = tcsogrand.load_result("rare.csv")
        assert after.settings == before.settings
        assert [point.replicas for point in after] == [replicas] * 2
        assert after.fer == pytest.approx(before.fer, rel=1e-12 if replicas == 2 else 0.2, abs=0)
