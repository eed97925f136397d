import csv
import io
import math
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tcsogrand
from tcsogrand import AWGN, load_result, save_result, simulate

SAMPLE = Path(__file__).parents[1] / "samples" / "result_v1.csv"
TEXT = SAMPLE.read_text()
JOB = {"code": "ebch(16,11)", "channel": "gauss-markov:0.5", "seed": 12345678901234567890}
JOB |= {"list_size": 4, "eta": 1e-4, "max_queries": 20_000, "use_parity": True, "exact_stop": True}
NUMBER = re.compile(r"-?[\d.]+(e-\d+)?")


def resaved(number=lambda cell: cell, row=lambda cells: cells, **dialect):
    text = io.StringIO()
    for cells in csv.reader(io.StringIO(TEXT)):
        cells = [number(cell) if NUMBER.fullmatch(cell) else cell for cell in cells]
        csv.writer(text, **dialect).writerow(row(cells))
    return text.getvalue()


def german(cell):
    return f"{float(cell):,.10G}".translate(str.maketrans(",.", ".,"))


def edited(line, column, value):
    rows = list(csv.reader(io.StringIO(TEXT)))
    rows[line - 1][rows[0].index(column)] = value
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def test_version_1_keeps_its_meaning(tmp_path):
    """By the numbers in the sample, which no later decoder or noise source has to reproduce."""
    stored = load_result(SAMPLE)
    assert stored.levels.tolist() == [-1, 0.25, 12]
    assert stored.fer.tolist() == [100 / 338, 100 / 803, 0]
    assert stored.ber.tolist() == [293 / 338 / 11, 286 / 803 / 11, 0]
    assert [point.total_queries for point in stored] == [22382, 53671, 2000]
    run = stored.settings
    assert (run.code, run.n, run.k, run.seed) == (JOB["code"], 16, 11, JOB["seed"])
    assert stored[0].release == "tcsogrand 0.1.0"
    save_result(stored, tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == TEXT
    assert TEXT.startswith("ebn0_db,frames,frame_errors,bit_errors,fer,ber,fer_low,fer_high,")


def test_version_3_keeps_its_meaning(tmp_path):
    sample = SAMPLE.with_name("result_v3.csv")
    stored = load_result(sample)
    assert [(point.exhausted, point.exhausted_errors) for point in stored] == [(43, 26), (5, 2)]
    save_result(stored, tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == sample.read_text()


def test_version_4_keeps_its_meaning(tmp_path):
    sample = SAMPLE.with_name("result_v4.csv")
    stored = load_result(sample)
    assert stored.work_unit == "dual words + look-ups"
    assert [point.total_queries for point in stored] == [3215968, 1067920]
    save_result(stored, tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == sample.read_text()


@pytest.mark.parametrize(
    "content",
    [
        resaved(lambda cell: f"{float(cell):.10G}").encode("utf-8-sig"),
        resaved(german, delimiter=";").encode("cp1252"),
        resaved(german, quoting=csv.QUOTE_ALL).encode(),
        resaved(lambda cell: f"{float(cell):,.8f}", delimiter="\t").encode("utf-16"),
        resaved(row=lambda cells: ["", *cells[::-1], "", ""]).encode(),
        f"sep=,\nMy curve,,,\n\n{TEXT},,,\n# the end\n".encode(),
    ],
    ids=["excel", "german", "quoted commas", "unicode text", "moved columns", "titles"],
)
def test_a_file_saved_again_by_a_spreadsheet_opens_and_resumes(tmp_path, content):
    out = tmp_path / "fer.csv"
    out.write_bytes(content)
    assert load_result(out) == load_result(SAMPLE)
    (tmp_path / "clean.csv").write_text(TEXT)
    resumed = simulate(**JOB, ebn0=0.25, errors=120, out=out)
    assert resumed == simulate(**JOB, ebn0=0.25, errors=120, out=tmp_path / "clean.csv")
    assert resumed[1].frame_errors == 120 and resumed[1].frames >= 803 + 20
    assert resumed[0] == load_result(SAMPLE)[0]


def test_each_point_names_the_releases_that_counted_it(tmp_path):
    out, ours = tmp_path / "fer.csv", tcsogrand.__version__
    out.write_text(TEXT.replace("tcsogrand 0.1.0", "tcsogrand 0.0.9"))
    for errors in 110, 120:
        simulate(**JOB, ebn0=[0.25, 1], errors=errors, out=out)
    releases = [point.release.removeprefix("tcsogrand ") for point in load_result(out)]
    assert releases == ["0.0.9", f"0.0.9 + {ours}", ours, "0.0.9"]
    out.write_text(resaved(row=lambda cells: cells[:-2] + cells[-1:]))
    assert load_result(out) == load_result(SAMPLE)


def test_a_column_that_the_user_added_survives_a_resume(tmp_path):
    out = tmp_path / "fer.csv"
    out.write_text(resaved(row=lambda cells: [*cells, "Remark" if "fer" in cells else "checked"]))
    simulate(**JOB, ebn0=[0.25, 1], errors=120, out=out)
    remarks = [row["Remark"] for row in csv.DictReader(io.StringIO(out.read_text()))]
    assert remarks == ["checked", "checked", "", "checked"]


def test_no_cell_is_a_formula_or_a_number_too_long_for_a_spreadsheet(tmp_path):
    class Named(AWGN):
        def __str__(self):
            return "=1+1\nsecond line"

    out = tmp_path / "fer.csv"
    result = simulate("spc(4)", Named(), -2, frames=5, seed=10**30, out=out)
    assert load_result(out) == result
    for cell in list(csv.reader(io.StringIO(out.read_text())))[1]:
        assert abs(float(cell)) < 1e9 if NUMBER.fullmatch(cell) else re.match("[a-zA-Z]|0x|$", cell)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT[:-30], "line 4: it has 2. cells"),
        (TEXT[:-2], "line 4: format_version is empty"),
        (TEXT + TEXT.splitlines()[1], "line 5: it repeats the point -1 dB"),
        (TEXT.replace("ml_ties", "ties"), "line 1: the header lacks the column ml_ties"),
        (TEXT.splitlines()[0], "no points"),
        (edited(2, "format_version", "5"), "line 2: its format is version 5"),
        (
            "snr,errors,format_version\n# new\n1,7,5\n",
            "line 3: .*version 5.*needs a newer tcsogrand",
        ),
        (edited(3, "seed", "5"), "line 3: its settings"),
        (edited(3, "ebn0_db", "0.3"), "line 3: ebn0_db is 0.3, but point is 'at 0.25 dB'"),
        (edited(4, "frames", "2E+03"), "line 4: frames was rounded"),
        (edited(2, "ebn0_db", "#N/A"), "line 2: ebn0_db is '#N/A', not a number"),
        (edited(2, "frames", "99"), "line 2: frame_errors is more than frames"),
        (edited(2, "frames", "5000"), "line 2: fer is .* but the counts give 0.02"),
        (edited(2, "bit_errors", "#####"), "line 2: bit_errors is '#####', not a number"),
    ],
    ids=lambda value: value[:40] if value.startswith(("line", "no")) else "",
)
def test_a_damaged_file_is_refused_with_the_line_and_the_cause(tmp_path, text, cause):
    (tmp_path / "fer.csv").write_text(text, newline="")
    with pytest.raises(ValueError, match=cause):
        load_result(tmp_path / "fer.csv")


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.integers(0, len(TEXT)),
    st.integers(0, 30),
    st.binary(max_size=3) | st.text('0123456789.,;"eE-%\n', max_size=5).map(str.encode),
)
def test_any_damage_gives_one_line_or_possible_counts(tmp_path_factory, at, cut, patch):
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    path.write_bytes(TEXT[:at].encode() + patch + TEXT[at + cut :].encode())
    try:
        result = load_result(path)
    except ValueError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)
    else:
        assert all(0 <= point.ml_bound <= point.fer <= point.interval[1] for point in result)


def test_notes_of_two_lines_without_a_header_or_in_cp1251_survive_a_resume(tmp_path):
    out, added = tmp_path / "fer.csv", ["Заметка", "", "modulation"]
    notes = ["первый\n второй", "loose", "mine"]
    content = resaved(row=lambda cells: [*cells, *(added if "fer" in cells else notes)])
    out.write_bytes(content.encode("cp1251"))
    assert load_result(out)[0].notes["Заметка"] == notes[0]
    for errors in 110, 120:
        simulate(**JOB, ebn0=0.25, errors=errors, out=out)
    header, *rows = csv.reader(io.StringIO(out.read_bytes().decode("cp1251")))
    assert header[-3:] == ["Заметка", "", "modulation (note)"]
    assert [row[-3:] for row in rows] == [notes] * 3


def test_what_version_1_did_not_count_stays_unknown(tmp_path):
    out = tmp_path / "fer.csv"
    out.write_text(TEXT)
    simulate(**JOB, ebn0=[0.25, 1], errors=120, out=out)
    _, continued, fresh, _ = load_result(out)
    assert math.isnan(continued.predicted_errors) and 0 < continued.pre_fec_ber < 0.2
    assert fresh.predicted_errors == pytest.approx(fresh.undetected_errors, rel=0.3)


def test_schedules_that_differ_in_one_operator_share_no_file(tmp_path):
    def run(schedule, frames):
        options = {"ebn0": 3, "frames": frames, "out": tmp_path / "a.csv", "schedule": schedule}
        return tcsogrand.simulate("spc(3)^2", **options)

    def below(state):
        return state.code.checks if state.steps.max() < 3 else None

    def above(state):
        return state.code.checks if state.steps.max() > 3 else None

    above.__name__ = below.__name__
    run(below, 16)
    with pytest.raises(ValueError, match="other settings"):
        run(above, 32)
    # A file of an earlier release has no instructions in it, and goes on.
    text = (tmp_path / "a.csv").read_text()
    (tmp_path / "a.csv").write_text(re.sub(r"\+py\d+\.\w{8}", "", text))
    assert "+py" in text and run(below, 32)[0].frames == 32
