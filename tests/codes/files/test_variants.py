"""Matrices as other tools write them, and the ways to say what a file holds."""

import re

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal
from workspaces import octave_text, version_73, with_an_object

import codes

CODE = codes.ebch(8, 4).shorten(1).extend()
H, G = np.array(CODE.H, int), np.array(CODE.G, int)
SAMPLES = np.linspace(-1, 1, 16).reshape(2, 8)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, content):
    with open(name, "wb") as file:
        file.write(content if isinstance(content, bytes) else content.encode())
    return name


def text(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def supports(matrix):
    return [(np.flatnonzero(row) + 1).tolist() for row in matrix]


def alist(matrix):
    lists = supports(matrix.T), supports(matrix)
    degrees = [list(map(len, side)) for side in lists]
    return text([matrix.shape[::-1], map(max, degrees), *degrees, *lists[0], *lists[1]])


@pytest.mark.parametrize(
    "content",
    [
        octave_text(G=G, H=H),
        octave_text(note="1 0", settings={"H": G, "n": 8}, checks=H > 0, snr=2.5, llr=SAMPLES),
        octave_text(H=scipy.sparse.csr_array(H)).replace(b"\n", b"\r\n"),
        text([[f"{x:.7e}" for x in row] for row in H]),
        version_73(note="text", checks=H * 1.0, snr=2.5, llr=SAMPLES),
        version_73(H=scipy.sparse.csr_array(H * 1.0), G=G),
        with_an_object(checks=H * 1.0, llr=SAMPLES, snr=2.5),
    ],
    ids=["octave", "octave workspace", "octave sparse", "ascii", "7.3", "7.3 sparse", "objects"],
)
def test_matlab_and_octave_files_give_their_matrix(content):
    assert_array_equal(codes.parse(saved("code.mat", content)).H, H)


@pytest.mark.parametrize("write", [octave_text, version_73, with_an_object])
def test_a_variable_is_picked_in_the_notation(write):
    saved("my codes.mat", write(first=H, second=G))
    with pytest.raises(ValueError, match=r"first, second.*my codes\.mat:NAME"):
        codes.parse("my codes.mat")
    assert_array_equal(codes.parse("my codes.mat:first").H, H)
    product = codes.parse('generator("my codes.mat:second")^2')
    assert_array_equal(product.factors[0].G, G)
    assert codes.parse(product.name) == product


@pytest.mark.parametrize("write", [octave_text, version_73, with_an_object])
def test_a_workspace_that_is_cut_short_is_refused(write):
    with pytest.raises(ValueError, match="truncated"):
        codes.load(saved("code.mat", write(H=H * 1.0)[:-9]))


def test_the_variants_of_alist():
    columns = [[*column, 0, 0, 0, 0][: H.sum(axis=0).max()] for column in supports(H.T)]
    short = text([H.shape[::-1], [H.sum(axis=0).max(), H.sum(axis=1).max()], *columns])
    assert_array_equal(codes.load(saved("columns.alist", short)).H, H)
    wide = codes.hamming(15, 11).H
    assert_array_equal(codes.load(saved("rows.alist", alist(wide.T))).H, wide)
    with pytest.raises(ValueError, match=r"columns\.alist, line"):
        codes.load(saved("columns.alist", short[: short.rindex("\n", 0, -1)]))


def test_a_file_is_declared_a_generator_or_transposed():
    assert_array_equal(codes.parse(f"generator({saved('g.alist', alist(G))})").G, G)
    assert_array_equal(codes.parse(f"generator( transposed({saved('g.txt', text(G.T))}))").G, G)
    with pytest.warns(UserWarning) as caught:
        codes.parse(saved("h.txt", text(H.T)))
    remedy = re.search(r"transposed\(.*\)", str(caught[0].message))[0]
    assert_array_equal(codes.parse(remedy).H, H)


def circulants(shifts, z):
    return np.block([[np.roll(np.eye(z), s, axis=1) * (s >= 0) for s in row] for row in shifts])


def test_shifts_count_modulo_z():
    shifts = [[7, -1, 301], [0, 13, 5]]
    assert_array_equal(
        codes.load(saved("h.qc", text([[3, 2, 5], *shifts]))).H, circulants(shifts, 5)
    )
    with pytest.raises(ValueError, match=r"lifted\(FILE,384\)"):
        codes.parse(saved("base.txt", text(shifts)))
    assert_array_equal(codes.parse("lifted(base.txt,6)").H, circulants(shifts, 6))


@pytest.mark.parametrize(("z", "index"), [(4, 0), (6, 1), (15, 7)])
def test_a_base_graph_listed_as_in_5g_takes_the_set_of_its_size_and_is_punctured(z, index):
    rng = np.random.default_rng(1)
    sets, present = rng.integers(0, 384, (42, 52, 8)), rng.random((42, 52)) < 0.1
    present[:, 0] = present[-1, -1] = True
    lines = [
        ";".join(map(str, ["" if column else row, column, *sets[row, column]]))
        for row, column in np.argwhere(present)
    ]
    saved("bg.csv", "\n".join(["Row index;Column index;Set index", ";;0;1;2;3;4;5;6;7", *lines]))
    code = codes.parse(f"lifted(bg.csv, z={z})")
    assert_array_equal(code.H, circulants(np.where(present, sets[..., index], -1), z))
    assert code.punctured.tolist() == list(range(2 * z))
