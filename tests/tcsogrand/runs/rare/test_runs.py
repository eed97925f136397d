"""Estimates as runs: files, workers, doubts, failing frames, plots and the command."""

import csv
import shlex
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import codes
import tcsogrand
from tcsogrand._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::tcsogrand.EstimateWarning")

SAMPLE = Path(__file__).parents[2] / "samples" / "rare_v1.csv"
JOB = {"code": "ebch(16,7)", "ebn0": [0, 7, 11], "particles": 16, "seed": 3}


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


@pytest.fixture(scope="module")
def result():
    return tcsogrand.simulate_rare(**JOB, replicas=5, workers=1)


def test_a_run_that_is_continued_equals_one_that_never_stopped(result, tmp_path):
    out = tmp_path / "deep.csv"
    assert tcsogrand.simulate_rare(**JOB, replicas=2, out=out) != result
    assert tcsogrand.simulate_rare(**JOB, replicas=5, out=out, workers=3) == result
    assert tcsogrand.load_result(out) == result


def test_other_processes_give_the_same_result(result):
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert tcsogrand.simulate_rare(**JOB, replicas=5, executor=executor) == result


def test_a_new_point_gets_replicas_that_the_file_has_not_had(result, tmp_path):
    tcsogrand.save_result(result, out := tmp_path / "deep.csv")
    more = tcsogrand.simulate_rare(**JOB | {"ebn0": 9}, replicas=2, out=out)
    assert [point.replicas for point in more] == [5, 5, 2, 5]
    assert more[2].next_replica == 7
    assert more[3] == result[2]


def test_a_time_limit_waits_for_two_replicas():
    assert tcsogrand.simulate_rare(**JOB, seconds=1e-6)[0].replicas == 2


def test_the_sample_of_version_1_opens_and_continues(tmp_path):
    stored = tcsogrand.load_result(SAMPLE)
    assert stored.levels.tolist() == [0, 7, 11]
    assert stored.fer[1:] == pytest.approx(stored.union[1:], rel=0.2, abs=0)
    assert stored.checks[0].agrees
    (out := tmp_path / "deep.csv").write_bytes(SAMPLE.read_bytes())
    assert tcsogrand.simulate_rare(**JOB, replicas=6, out=out)[0].replicas == 6


def test_the_sample_of_version_2_opens_and_continues(tmp_path):
    stored = tcsogrand.load_result(sample := SAMPLE.with_stem("rare_v2"))
    assert 140 * stored[0].least > stored[0].fer > stored[0].least > 0
    assert round(stored[0].draws) == 84
    (out := tmp_path / "deep.csv").write_bytes(sample.read_bytes())
    job = {"code": "ebch(16,11)", "channel": "gauss-markov:0.5", "ebn0": 9, "particles": 16}
    assert tcsogrand.simulate_rare(**job, replicas=3, out=out)[0].replicas == 3


def test_the_file_of_release_0_3_is_pooled_without_a_doubt(tmp_path):
    released = Path(__file__).parents[3] / "releases" / "0.3.0" / "rare.csv"
    (out := tmp_path / "deep.csv").write_bytes(released.read_bytes())
    more = tcsogrand.simulate_rare("ebch(16,11)", ebn0=[6, 9], replicas=3, out=out)
    assert [(x.replicas, x.early_replicas, x.doubts) for x in more] == [(3, 0, ())] * 2
    assert more.fer == pytest.approx(tcsogrand.load_result(released).fer, rel=0.05, abs=0)
    assert tcsogrand.load_result(out) == more


@pytest.mark.parametrize(
    "change", [{"model": "gauss-markov:0.5"}, {"modulation": "pam4"}, {"code": "puncture(x,3)"}]
)
def test_early_replicas_of_an_uneven_link_are_in_doubt_while_they_matter(change, tmp_path):
    rows, out = [row | change for row in rows_of(SAMPLE)], tmp_path / "early.csv"
    with out.open("w", newline="") as file:
        csv.writer(file).writerows([list(rows[0]), *(row.values() for row in rows)])
    tcsogrand.save_result(tcsogrand.load_result(out), out)
    counted, _, deep = tcsogrand.load_result(out)
    assert (counted.doubts, deep.doubts) == ((), ("early",))
    assert not replace(deep, replicas=10 * deep.replicas).doubts


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_an_estimate_never_shares_a_row_with_a_count():
    for row in rows_of(SAMPLE):
        assert bool(row["frame_errors"]) == (row["kind"] == "check count") != bool(row["fer"])


def test_a_file_opens_after_a_spreadsheet_has_rounded_it(tmp_path):
    def as_shown(name, cell):
        is_rate = name in ("fer", "ber", "counted", "split", "planted") and cell
        return f"{float(cell):.2E}".replace(".", ",") if is_rate else cell

    rows, out = [row | {"mine": "kept"} for row in rows_of(SAMPLE)], tmp_path / "saved.csv"
    numbers = [name for name in rows[0] if name not in ("point", "weights", "decoder", "release")]
    cells = [
        [as_shown(*item).replace(".", "," if item[0] in numbers else ".") for item in row.items()]
        for row in rows
    ]
    with out.open("w", newline="", encoding="utf-16") as file:
        csv.writer(file, delimiter=";").writerows([list(rows[0]), *cells])
    loaded = tcsogrand.load_result(out)
    assert loaded.fer == pytest.approx(tcsogrand.load_result(SAMPLE).fer, rel=0.01, abs=0)
    tcsogrand.save_result(loaded, out)
    assert {row["mine"] for row in rows_of(out)} == {"kept"}


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("fer", "0.5", "not the sum"),
        ("fer_deviation", "-1", "negative"),
        ("weights", "16", "weights is"),
        ("replicas", "0", "replicas is 0"),
        ("kind", "guess", "kind is"),
        ("seed", "9", "settings are not those"),
        ("format_version", "3", "needs a newer"),
        ("format_version", "2", "format is not that"),
    ],
)
def test_a_damaged_row_is_refused_with_its_line(column, cell, cause, tmp_path):
    rows, out = rows_of(SAMPLE), tmp_path / "damaged.csv"
    rows[1][column] = cell
    with out.open("w", newline="") as file:
        csv.writer(file).writerows([list(rows[0]), *(row.values() for row in rows)])
    with pytest.raises(ValueError, match=f"line 3.*{cause}"):
        tcsogrand.load_result(out)


def test_a_file_of_another_kind_or_other_settings_is_left_alone(result, tmp_path):
    deep, counts = tmp_path / "deep.csv", tmp_path / "counts.csv"
    tcsogrand.save_result(result, deep)
    tcsogrand.simulate("spc(4)", ebn0=0, errors=5, out=counts)
    before = deep.read_bytes(), counts.read_bytes()
    with pytest.raises(ValueError, match="holds estimates"):
        tcsogrand.simulate("spc(4)", ebn0=0, out=deep)
    for change, cause in [
        ({"out": counts}, "holds counts"),
        ({"seed": 4}, "its seed is 3"),
        ({"particles": 32}, "16 particles"),
    ]:
        with pytest.raises(ValueError, match=cause):
            tcsogrand.simulate_rare(**JOB | {"out": deep} | change)
    assert (deep.read_bytes(), counts.read_bytes()) == before


class Uniform(tcsogrand.AWGN):
    def transmit(self, bits, sigma=None, *, seed=None):
        return super().transmit(bits, sigma, seed=seed)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"channel": Uniform()}, "rare_event"),
        ({"errors": 100}, "counts no errors"),
        ({"replicas": 1}, "replicas"),
        ({"code": "ebch(1024,1013)^2", "particles": 1000}, "GB a worker"),
        ({"ebn0": "0:0.01:5"}, "at most 200 points"),
        ({"channel": ["markov:0.01,0.1", "markov:0.02,0.2"], "ebn0": None}, "different mean"),
        ({"channel": ["markov:1e-4,0.3", "markov:1e-3,0.9"], "ebn0": None}, "one at a time"),
    ],
)
def test_what_cannot_be_estimated_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        tcsogrand.simulate_rare(**JOB | change)


def test_a_code_without_known_words_says_that_its_floor_is_unknown():
    class Nearest:
        code = codes.RandomCodebook(12, 3, seed=1)

        def decode(self, llr):
            return SimpleNamespace(word=self.code.words[(llr @ self.code.words.T).argmin(axis=1)])

    with pytest.warns(tcsogrand.EstimateWarning, match="floor of this code is unknown"):
        found = tcsogrand.simulate_rare(Nearest.code, ebn0=12, decoder=Nearest(), replicas=3)
    assert np.isnan(found.union[0])
    assert found.split[0] == found.fer[0] > 0


def test_the_checks_speak_when_they_fail(result):
    assert replace(result[2], draws=5).doubts == ("uneven",)
    fallen = replace(result[2], split=result[2].fer, planted=0)
    assert fallen.doubts == ("few",)
    assert not replace(fallen, replicas=64).doubts
    low = replace(result[2], union=10 * result[2].fer)
    check = replace(result.checks[0], count=replace(result.checks[0].count, frame_errors=3000))
    doubted = replace(result, points=(low,), checks=(check,))
    assert not result.warnings
    assert "but counting gives" in doubted.warnings[0]
    assert "below half the union term" in doubted.warnings[2]
    assert doubted[0].doubts == ("check", "union")
    assert "DISAGREE" in repr(doubted)
    labels = [text.get_text() for text in tcsogrand.plot(doubted).get_legend().get_texts()]
    assert "estimate in doubt" in labels


@pytest.mark.parametrize(
    "job",
    [
        "--code ebch(16,7) --ebn0 9",
        "--code ebch(16,7) --ebn0 9 --channel isi:0.8,0.6 --modulation qam16",
        "--code ebch(16,7) --ebn0 15 --channel rayleigh --interleave",
        "--code ebch(16,7) --channel markov:0.0001,0.5",
        "--code ebch(8,4)^2 --ebn0 6 --no-polish --iterations 4",
        "--code staircase(ebch(16,11)) --ebn0 3.25 --passes 2",
    ],
)
def test_decode_replays_the_failures(job, tmp_path, monkeypatch):
    assert not run("rare", *job.split(), "--replicas", 2, "--particles", 16, "--failures", tmp_path)
    monkeypatch.chdir(tmp_path)
    (command,) = tmp_path.glob("*.txt")
    assert not run(*shlex.split(command.read_text())[1:], "--soft", "soft.npy")
    code, sent = codes.parse(job.split()[1]), np.load(command.with_suffix(".sent.npy"))
    if "staircase" in job:  # Its errors may spare the message.
        assert ((np.load("soft.npy") < 0) != sent)[24:32].any()
    else:
        assert (np.load("decoded.npy") != code.extract(sent)).any(axis=1).mean() > 0.8


def test_the_command_prints_and_draws_estimates_apart_from_counts(tmp_path, capsys):
    deep, counts = tmp_path / "deep.csv", tmp_path / "counts.csv"
    assert not run("rare", "--code", "ebch(16,7)", "--ebn0", "6,10", "--replicas", 3, "--out", deep)
    printed = capsys.readouterr().out
    assert "estimated FER" in printed
    assert "Check at" in printed
    assert deep.with_suffix(".png").exists()
    tcsogrand.simulate("ebch(16,7)", ebn0=[2, 4], errors=20, out=counts)
    ax = tcsogrand.plot([counts, deep], bounds=True)
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels[:2] == ["counted", "estimated"]
    assert {"union term", "meta-converse"} <= set(labels)
    (estimated,) = (line for line in ax.lines if line.get_label() == "estimated")
    assert estimated.is_dashed()
    assert not ax.containers[0].lines[0].is_dashed()


def test_bounds_that_cannot_be_drawn_are_said_to_be_left_out(result):
    with pytest.warns(UserWarning, match="only the union terms are drawn, since .* one length"):
        tcsogrand.plot([result, tcsogrand.simulate("spc(16)", ebn0=2, errors=5)], bounds=True)


def test_info_gives_the_distance_where_it_comes_quickly():
    assert tcsogrand.info("ebch(32,26)^2")["lightest_words"] == 1240**2
    assert tcsogrand.info("reed_muller(3,7)")["distance_by_search"] == 16
    assert not any("distance" in name for name in tcsogrand.info("ofec()"))
