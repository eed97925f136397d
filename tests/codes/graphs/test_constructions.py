import functools

import numpy as np
import pytest

import codes

SKEWED = codes.LinearCode.from_generator([[1, 1, 0, 1, 0], [0, 1, 1, 1, 1], [1, 1, 1, 0, 0]])


@pytest.mark.parametrize(
    "factors",
    [
        (codes.ebch(8, 4), codes.hamming(7, 4)),
        (SKEWED, codes.LinearCode([[1, 1, 0, 0], [0, 0, 1, 1]])),
        (codes.spc(3), SKEWED, codes.spc(4)),
        (codes.spc(2),) * 4,
    ],
)
def test_a_product_has_the_kronecker_generator(factors):
    code = codes.product(*factors)
    G = functools.reduce(np.kron, [factor.G for factor in reversed(factors)])
    messages = np.random.default_rng(0).integers(2, size=(100, code.k))
    assert np.array_equal(code.encode(messages), messages @ G % 2)
    assert np.array_equal(code.extract(messages @ G % 2), messages)
    assert codes.TannerCode(code.graph).k == len(G)
    assert not (code.H @ G.T % 2).any()
    # Words that satisfy all axes but one.
    for axis, factor in enumerate(factors):
        parts = [np.eye(f.n, dtype=np.uint8) if i == axis else f.G for i, f in enumerate(factors)]
        words = functools.reduce(np.kron, parts[::-1])
        assert factor.k < factor.n
        assert np.array_equal(code.contains(words), ~(words @ code.H.T % 2).any(axis=1))


def test_rows_are_sent_one_after_another():
    row, column = codes.spc(3), codes.spc(2)
    code = codes.product(row, column)
    assert code.checks == (("row", 0), ("row", 1), ("column", 0), ("column", 1), ("column", 2))
    assert code.bits(("row", 1)).tolist() == [3, 4, 5]
    assert code.bits(("column", 2)).tolist() == [2, 5]
    assert code.component(("column", 0)) == column
    assert codes.product(code, row).factors == (row, column, row)


def test_a_large_product_encodes_without_dense_matrices():
    row = codes.ebch(512, 502)
    code = codes.product(row, row)
    message = np.random.default_rng(0).integers(2, size=code.k)
    square = code.encode(message).reshape(512, 512)
    assert np.array_equal(square[:502, :502].ravel(), message)
    assert not (square @ row.H.T % 2).any()
    assert not (row.H @ square % 2).any()
    for name in "H", "G", "independent_H":
        with pytest.raises(ValueError, match="dense"):
            getattr(code, name)


def test_a_base_matrix_gives_each_row_its_component():
    base = [[1, 1, 1, 1, 1, 1, 1, 0], [0, 1, 0, 0, 1, 0, 0, 1]]
    code = codes.gldpc(base, [codes.hamming(7, 4), codes.spc(3)])
    assert np.array_equal(code.H, [*np.pad(codes.hamming(7, 4).H, ((0, 0), (0, 1))), base[1]])


@pytest.mark.parametrize(
    ("build", "n", "component", "degree"),
    [
        (codes.random_gldpc, 49, "hamming(7,4)", 2),
        (codes.random_gldpc, 1024, "ebch(16,11)", 2),
        (codes.random_gldpc, 1056, "ebch(32,26)", 2),
        (codes.random_gldpc, 2048, "ebch(32,26)", 3),
        (codes.random_gldpc, 600, "spc(6)", 4),
        (codes.qc_gldpc, 1024, "ebch(32,26)", 2),
        (codes.qc_gldpc, 992, "ebch(16,11)", 3),
        (codes.qc_gldpc, 961, "hamming(31,26)", 4),
    ],
)
def test_two_checks_share_at_most_one_bit(build, n, component, degree):
    component = codes.parse(component)
    code = build(n, component, degree, seed=5)
    incidence = np.zeros((len(code.checks), n))
    for row, check in zip(incidence, code.checks, strict=True):
        row[code.bits(check)] = 1
    assert np.triu(incidence @ incidence.T, 1).max() == 1
    assert (incidence.sum(axis=0) == degree).all()
    assert code.bits(code.checks[1]).tolist() == list(range(component.n, 2 * component.n))
    assert codes.parse(code.name) == code != build(n, component, degree, seed=6)


def test_a_quasi_cyclic_code_is_closed_under_rotation():
    code = codes.qc_gldpc(400, codes.ebch(16, 11), seed=2)
    assert code.contains(np.roll(code.G, 16, axis=1)).all()
    assert not code.contains(np.roll(code.G, 1, axis=1)).all()


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: codes.product(codes.spc(3)), "at least two"),
        (lambda: codes.product(codes.spc(3), codes.RandomCodebook(4, 2)), "must be a LinearCode"),
        (lambda: codes.parse("ebch(512,502)^3"), "past the limit"),
        (lambda: codes.parse("puncture(spc(3)^2,0)*spc(3)"), "punctured or shortened"),
        (lambda: codes.gldpc([[1, 1, 0]], codes.spc(3)), "check 0 has 2 bits"),
        (lambda: codes.gldpc([[1, 1]], [codes.spc(2)] * 2), "one for each row"),
        (lambda: codes.random_gldpc(1000, codes.ebch(16, 11)), "multiple of"),
        (lambda: codes.random_gldpc(512, codes.ebch(32, 26)), "at least 1024"),
        # Two orthogonal Latin squares of order 6 do not exist.
        (lambda: codes.random_gldpc(36, codes.spc(6), 4, seed=0), "found no graph"),
        (lambda: codes.qc_gldpc(36, codes.spc(6), 4, seed=0), "found no shifts"),
    ],
)
def test_impossible_constructions_are_refused(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
