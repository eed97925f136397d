import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import codes
from codes import TannerCode
from codes._algebra import solve

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
N = 9
WORDS = np.array(list(itertools.product([0, 1], repeat=N)), np.uint8)
COMPONENTS = [
    *map(codes.spc, [1, 2, 3, 4]),
    codes.hamming(7, 4),
    codes.LinearCode([[1, 1, 0, 0], [1, 1, 0, 0], [0, 0, 0, 0]]),
    codes.LinearCode(np.zeros((0, 2))),
]
check_lists = st.lists(
    st.tuples(st.sampled_from(COMPONENTS), st.permutations(range(N))).map(
        lambda pair: (pair[0], pair[1][: pair[0].n])
    ),
    max_size=5,
)


def rank(matrix):
    basis = {}
    for row in matrix:
        value = int.from_bytes(np.packbits(row).tobytes())
        while value.bit_length() in basis:
            value ^= basis[value.bit_length()]
        if value:
            basis[value.bit_length()] = value
    return len(basis)


def assert_encodes(code):
    messages = np.random.default_rng(0).integers(2, size=(70, code.k))
    words = code.encode(messages)
    assert not (code.sparse_H @ words.T % 2).any()
    assert np.array_equal(code.extract(words), messages)


def two_checks():
    graph = nx.Graph()
    for check, bits in {"a": [2, 1, 0], (1, "b"): [2, 3, 4]}.items():
        graph.add_node(check, code=codes.spc(3))
        graph.add_edges_from((bit, check, {"position": i}) for i, bit in enumerate(bits))
    return graph


@pytest.mark.parametrize("triangulated", [False, True])
@seeded
@given(check_lists, st.sets(st.integers(0, N - 1), max_size=2))
def test_codewords_are_the_words_that_pass_every_check(triangulated, checks, shortened):
    member = ~WORDS[:, sorted(shortened)].any(axis=1)
    for component, bits in checks:
        member &= ~(WORDS[:, bits] @ component.H.T % 2).any(axis=1)
    code = TannerCode.from_checks(N, checks, shortened=shortened)
    with pytest.MonkeyPatch.context() as patch:
        if triangulated:
            patch.setattr(solve, "_DENSE_WORK", -1)
        assert code.size == member.sum()
    assert np.array_equal(code.contains(WORDS), member)
    assert code.rate == code.k / (N - len(shortened))
    assert_encodes(code)


@seeded
@given(check_lists)
def test_the_graph_has_the_girth_and_degrees_that_networkx_finds(checks):
    code = TannerCode.from_checks(N, checks, punctured=[1], shortened=[4])
    graph = code.graph
    assert TannerCode(graph) == code
    assert code.girth == nx.girth(graph)
    for profile, nodes in zip(code.degree_profile, (range(N), code.checks), strict=True):
        degrees = [graph.degree[node] for node in nodes]
        assert profile == {degree: degrees.count(degree) for degree in degrees}


@pytest.mark.parametrize(
    "graph", [nx.cycle_graph(9), nx.petersen_graph(), nx.heawood_graph(), nx.lollipop_graph(3, 5)]
)
def test_bits_on_the_edges_of_a_graph_double_its_girth(graph):
    code = TannerCode.from_parity_matrix(nx.incidence_matrix(graph))
    assert code.girth == 2 * nx.girth(graph)
    assert code.k == len(nx.cycle_basis(graph))


@seeded
@given(check_lists, st.integers(0, 2))
def test_shortening_and_extending_keep_a_graph_and_agree_with_the_matrix(checks, s):
    code = TannerCode.from_checks(N, checks)
    s = min(s, code.k)
    changed = code.shorten(s).extend()
    assert isinstance(changed, TannerCode)
    assert np.array_equal(changed.G, codes.LinearCode(code.H).shorten(s).extend().G)


def test_a_users_graph_keeps_its_names_and_positions():
    code = pickle.loads(pickle.dumps(TannerCode(two_checks(), punctured=[3])))
    assert code.checks == ("a", (1, "b"))
    assert code.bits("a").tolist() == [2, 1, 0]
    assert code.component((1, "b")) == codes.spc(3)
    assert (code.sent.tolist(), code.rate) == ([0, 1, 2, 4], 3 / 4)
    assert code.puncture([0]).sent.tolist() == [1, 2, 4]
    assert code != TannerCode(nx.relabel_nodes(two_checks(), {"a": "c"}), punctured=[3])
    with pytest.raises(ValueError, match="'c' is not a check"):
        code.bits("c")


def test_a_parity_matrix_may_have_empty_rows_single_bits_and_unchecked_bits():
    H = [[1, 1, 0, 0], [0, 0, 0, 0], [0, 0, 1, 0]]
    code = TannerCode.from_parity_matrix(H)
    assert code.H.tolist() == H
    assert code.checks == (("check", 0), ("check", 2))
    assert code.G.tolist() == [[1, 1, 0, 0], [0, 0, 0, 1]]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda g: g.edges["a", 1].clear(), "check 'a' to bit 1 has no `position`"),
        (lambda g: g.edges["a", 1].update(position=0), "check 'a' has position 0 twice"),
        (lambda g: g.edges["a", 1].update(position=3), "check 'a' to bit 1 has position 3"),
        (lambda g: g.remove_edge("a", 1), r"check 'a' has 2 bits, but its code spc\(3\)"),
        (lambda g: g.add_edge(0, 4), "joins the bits (0 and 4|4 and 0)"),
        (lambda g: g.add_edge("a", (1, "b")), "joins the checks 'a'"),
        (lambda g: g.nodes["a"].clear(), "node 'a' is neither"),
        (lambda g: g.nodes["a"].update(code="spc(3)"), "code of check 'a' must be a LinearCode"),
        (lambda g: g.add_node(7), "node 7 is neither"),
        (lambda g: g.add_node(2, punctured=True, shortened=True), "bit 2 is both"),
    ],
)
def test_a_faulty_graph_gets_an_error_that_names_the_node(damage, cause):
    graph = two_checks()
    damage(graph)
    with pytest.raises(ValueError, match=cause):
        TannerCode(graph)


@pytest.mark.parametrize(
    ("bits", "cause"),
    [
        ([0, 1, 4], "has bit 4"),
        ([0, 1, -1], "has bit -1"),
        ([0, 1, 1], "bit 1 twice"),
        ([0, 1], "has 2 bits"),
        ([0, 1, 2.5], "integer"),
    ],
)
def test_faulty_bit_lists_are_refused(bits, cause):
    with pytest.raises(ValueError, match=cause):
        TannerCode.from_checks(4, [(codes.spc(3), bits)])


@pytest.mark.parametrize(
    "notation",
    ["random_gldpc(1024,ebch(16,11))", "qc_gldpc(1200,spc(6),3)", "ebch(16,11)*ebch(32,21)"],
)
def test_both_eliminations_find_the_true_dimension(notation, monkeypatch):
    graph = codes.parse(notation).graph
    dense = TannerCode(graph)
    assert dense.k == dense.n - rank(dense.H)
    assert_encodes(dense)
    parity = np.delete(np.arange(dense.n), dense.message_positions)
    for place in 50, 200:  # The parity bits are as far right as they can be.
        assert rank(dense.H[:, parity[place] + 1 :]) == len(parity) - place - 1
    monkeypatch.setattr(solve, "_DENSE_WORK", -1)
    monkeypatch.setattr(solve, "_SCAN_COLUMNS", 1)
    sparse = TannerCode(graph)
    assert sparse.k == dense.k
    assert_encodes(sparse)


def test_a_long_code_with_a_staircase_carries_its_message_first():
    rows, rng = 30_000, np.random.default_rng(0)
    left = scipy.sparse.csr_array(
        (np.ones(3 * rows, bool), (rng.integers(rows, size=3 * rows), np.arange(3 * rows) // 3)),
        shape=(rows, rows),
    )
    staircase = scipy.sparse.eye_array(rows) + scipy.sparse.eye_array(rows, k=-1)
    code = TannerCode.from_parity_matrix(scipy.sparse.hstack([left, staircase]))
    assert np.array_equal(code.message_positions, np.arange(rows))
    assert_encodes(code)


def test_too_much_dense_elimination_is_refused(monkeypatch):
    monkeypatch.setattr(solve, "MAX_LEFTOVER_CHECKS", 100)
    with pytest.raises(ValueError, match="past the limit of 100"):
        codes.random_gldpc(32768, codes.ebch(16, 11), seed=0).encode([0])


def test_a_drawing_shows_every_edge():
    short, long = TannerCode(two_checks(), punctured=[3]), codes.parse("spc(9)*ebch(8,4)")
    ax = short.draw(Figure().subplots())
    assert len(ax.collections[0].get_segments()) == 6
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["spc(3)", "bit", "punctured bit"]
    ax = long.draw(Figure().subplots())
    dots = {(long.checks[int(y)], x) for line in ax.lines for x, y in line.get_xydata()}
    assert dots == {(check, bit) for check in long.checks for bit in long.graph[check]}
