"""Every line of a code's file is read, named as skipped, or refused."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

import codes
import tcsogrand

CODE = codes.hamming(7, 4)
H, G = np.array(CODE.H, int), np.array(CODE.G, int)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(matrix, form="{}"):
    return "".join(form.format(" ".join(map(str, row))) + "\n" for row in matrix)


def read(text, notation="m.txt"):
    Path("m.txt").write_text(text)
    code = codes.parse(notation)
    assert codes.parse(code.name) == code
    return code


@pytest.mark.parametrize(
    "title",
    ["G_sys =", "Gsys:", "gen_matrix", "% Rows of the generator matrix", "Even parity code, G"],
)
@pytest.mark.parametrize("form", ["{}", "[{}]"])
def test_titles_of_a_generator(title, form):
    assert_array_equal(read(f"{title}\n{rows(G, form)}").G, G)


@pytest.mark.parametrize(
    "title",
    ["# from generator g(x)=x^3+x+1", "Shifts of generator g(x)", "# dual of H", "G1 =", "G_ham ="],
)
def test_a_title_that_can_mean_either_matrix_is_refused_with_both_readings(title):
    with pytest.raises(ValueError, match=r"line 2: .*generator\(m.txt\).*parity_checks\(m.txt\)"):
        read(f"\n{title}\n{rows(H)}")
    assert_array_equal(read(f"{title}\n{rows(H)}", "parity_checks(m.txt)").H, H)
    assert_array_equal(read(f"{title}\n{rows(G)}", "generator(m.txt)").G, G)


def test_so_is_such_a_variable():
    scipy.io.savemat("m.mat", {"G_ham": G})
    with pytest.raises(ValueError, match=r"generator\(m.mat\).*parity_checks\(m.mat\)"):
        codes.load("m.mat")


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize("note", ["overall check", "a note that has many more words than bits"])
@pytest.mark.parametrize("form", ["{}", "[{}]"])
@pytest.mark.parametrize("title", ["H =", "A matrix"])
def test_a_row_with_a_note_is_never_dropped(place, note, form, title):
    lines = rows(H, form).splitlines()
    lines[place] += f"  {note}"
    with pytest.raises(ValueError, match=r"line \d|2 matrices"):
        read("\n".join([title, *lines]))
    assert_array_equal(read("\n".join([title, *lines]).replace(note, f"# {note}")).H, H)


def test_rows_under_a_second_title_are_not_dropped():
    with pytest.raises(ValueError, match="line 5: this row is not under the matrix's title"):
        read(f"H =\n{rows(H[:2], '[{}]')}and then\n{rows(H[2:], '[{}]')}")


def test_a_zero_that_may_be_an_index_or_padding_is_refused_with_both_readings():
    text = "2 4 0\n3 1 4\n5 2 0\n"
    with pytest.raises(ValueError, match=r"line 1: .*first=0.*first=1"):
        read(text, "row_lists(m.txt)")
    with pytest.raises(
        ValueError, match=r"first=0\), for 3 checks on 6.*first=1\), for 3 checks on 5"
    ):
        read(text)
    assert read(text, "row_lists(m.txt,first=0)").H[0].tolist() == [1, 0, 1, 0, 1, 0]
    assert read(text, "row_lists(m.txt,first=1)").H[0].tolist() == [0, 1, 0, 1, 0]
    with pytest.raises(ValueError, match="line 2: an index is 0"):
        read("1 2 3\n0 2 4\n", "row_lists(m.txt,first=1)")


def test_a_first_list_or_row_of_shifts_that_counts_up_is_no_heading():
    assert read("1 2 3 4 5\n6 7 8 9 10\n1 3 5 7 9\n", "row_lists(m.txt)").H.shape == (3, 10)
    assert read("0 1 2 3 4\n0 2 4 1 3\n", "lifted(m.txt,5)").H.shape == (10, 25)
    with pytest.raises(ValueError, match="line 1: it may be a row, or the numbers"):
        read("0,1,2,3,4\n0,2,4,1,3\n", "lifted(m.txt,5)")


@pytest.mark.parametrize("form", ["{:#04x}", "{:#b}u"])
def test_bit_masks_are_refused_with_a_reading_that_gives_their_rows(form):
    masks = ", ".join(form.format(int("".join(map(str, row)), 2)) for row in H)
    text = f"// checks\nstatic const uint8_t H[3] = {{\n  {masks}\n}};"
    with pytest.raises(ValueError, match=r"row_masks\(m.txt,7\)"):
        read(text)
    assert_array_equal(read(text, "row_masks(m.txt,7)").H, H)
    assert_array_equal(read(text.replace("H[", "G["), "row_masks(m.txt,7)").G, H)
    with pytest.raises(ValueError, match="line 3: expected an integer of at most 6 bits"):
        read(text, "row_masks(m.txt,6)")


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("named", [False, True])
def test_long_bit_strings_in_json(indent, named):
    matrix = np.random.default_rng(0).integers(2, size=(2, 30_000))
    strings = ["".join(map(str, row)) for row in matrix]
    Path("m.json").write_text(json.dumps({"H": strings} if named else strings, indent=indent))
    assert_array_equal(codes.load("m.json").H, matrix)


@pytest.mark.parametrize("show", [str, repr])
@pytest.mark.parametrize("shape", [(60,), (1, 60), (1, 72)])
def test_one_row_that_numpy_wraps(show, shape):
    assert read(show(np.ones(shape, int))).H.tolist() == [[1] * shape[-1]]


@pytest.mark.parametrize(
    ("text", "notation", "line"),
    [
        (rows(H), "m.txt", "rows of zeros and ones: H of 3 x 7; skipped nothing"),
        (
            f"# a\nG =\n{rows(G)}",
            "m.txt^2",
            "rows of zeros and ones: G of 4 x 7; skipped 1 comment (line 1) and 1 title (line 2)",
        ),
        (
            f"H = {H.tolist()}\nword = {G[0].tolist()}",
            "m.txt",
            "a printed matrix: H of 3 x 7; skipped 1 other row (line 2)",
        ),
        (
            "1 2 3\n3 4 0\n",
            "row_lists(m.txt)",
            "lists of indices, counted from 1: H of 2 x 4; skipped the padding",
        ),
    ],
)
def test_info_says_how_the_file_was_read(text, notation, line):
    Path("m.txt").write_text(text)
    assert tcsogrand.info(notation)["read"] == f"m.txt as {line}"
    assert "read" not in tcsogrand.info("spc(3)")


@pytest.mark.parametrize(
    ("title", "role"),
    [
        *((title, "H") for title in ("# Author: G. Smith", "# G. W. Smith, 2020", "# Annex G")),
        *((title, "G") for title in ("# G (4x7)", "# G(4,7) =", "Generating matrix", "Gen matrix")),
        *((title, "G") for title in ("Encoding matrix", "matrice génératrice")),
        *((title, None) for title in ("g =", "Basis of the code")),
    ],
)
def test_a_title_gives_a_role_only_if_it_speaks_of_the_matrix(title, role, tmp_path):
    code, path = codes.hamming(7, 4), tmp_path / "m.txt"
    np.savetxt(path, getattr(code, role or "G"), "%d", header=title, comments="", encoding="utf-8")
    if role:
        assert codes.load(path).k == 4
    else:
        with pytest.raises(ValueError, match="may or may not mean a generator"):
            codes.load(path)
