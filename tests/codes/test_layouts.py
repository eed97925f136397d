"""Where the message lies, and other tools' order of bits."""

import json
from pathlib import Path

import galois
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import codes

VECTORS = Path(__file__).parents[3] / "shared" / "reference" / "aff3ct_tpc_vectors.json"


@pytest.mark.parametrize(
    ("notation", "where", "positions"),
    [
        ("hamming(7,4)", "last", [3, 4, 5, 6]),
        ("hamming(7,4)", [6, 0, 1, 2], [6, 0, 1, 2]),
        ("polar(4,3)", "first", [0, 1, 2]),
        ("spc(3)*spc(4)", "last", [4, 5, 7, 8, 10, 11]),
        ("spc(3)^2", [8, 7, 5, 4], [8, 7, 5, 4]),
    ],
)
def test_the_message_moves_and_the_words_stay(notation, where, positions, tmp_path):
    plain = codes.parse(notation)
    code = plain.with_message(where)
    assert_array_equal(code.G[:, positions], np.eye(code.k))
    assert_array_equal(code.extract(code.G), np.eye(code.k))
    assert plain.contains(code.G).all() and code != plain and type(code) is type(plain)
    codes.save(code, tmp_path / "code.json")
    assert codes.load(tmp_path / "code.json") == codes.parse(code.name) == code
    assert_array_equal(code.extend().G[:, :-1], code.G)
    assert_array_equal(code.shorten(1).G, np.delete(code.G[1:], positions[0], axis=1))


@pytest.mark.parametrize(
    ("where", "cause"),
    [([0, 1, 2, 4], "tie bit 4"), ([0, 1, 1, 2], "4 different"), ("top", "'last'")],
)
def test_positions_that_cannot_carry_a_message_are_refused(where, cause):
    with pytest.raises(ValueError, match=cause):
        codes.hamming(7, 4).with_message(where)


def test_a_bch_code_on_another_field_is_that_of_galois():
    field = galois.GF(2**5, irreducible_poly=0x3D, compile="python-calculate")
    assert_array_equal(codes.bch(31, 21, field=0x3D).G, galois.BCH(31, 21, extension_field=field).G)
    with pytest.raises(ValueError, match="no primitive polynomial of degree 4"):
        codes.bch(15, 11, field=0x1F)


def test_aff3cts_product_codewords():
    if not VECTORS.exists():
        pytest.skip("the vectors of AFF3CT's encoder in ../shared are not on this machine")
    for vector in json.loads(VECTORS.read_text())["vectors"]:
        more = vector["extended"]
        code = codes.parse(f"{'e' * more}bch({vector['N'] + more},{vector['K']},order=aff3ct)^2")
        message = np.unpackbits(np.frombuffer(bytes.fromhex(vector["message_hex"]), np.uint8))
        assert np.packbits(code.encode(message[: code.k])).tobytes().hex() == vector["codeword_hex"]


def test_aff3cts_order_has_the_lowest_power_first_on_its_own_field():
    word = codes.bch(255, 239, order="aff3ct").encode(np.eye(239)[0])
    assert int("".join(map(str, word[::-1])), 2) == 0x18DED  # The generator polynomial


@pytest.mark.parametrize(("m", "field"), {11: 0x805, 12: 0x1099, 13: 0x201B, 14: 0x5803}.items())
def test_aff3cts_long_fields_generate_its_hamming_codes(m, field):
    code = codes.bch(2**m - 1, 2**m - 1 - m, order="aff3ct")
    assert int("".join(map(str, code.encode(np.arange(code.k) == 0)[m::-1])), 2) == field


@pytest.mark.parametrize(
    ("code", "weights"),
    [
        (codes.golay(23), {0: 1, 7: 253, 8: 506, 11: 1288, 12: 1288, 15: 506, 16: 253, 23: 1}),
        (codes.golay(24), {0: 1, 8: 759, 12: 2576, 16: 759, 24: 1}),
        (codes.polar(16, 5), {0: 1, 8: 30, 16: 1}),  # It is the first-order Reed-Muller code.
    ],
    ids=str,
)
def test_golay_and_polar_codes_have_their_weight_distributions(code, weights):
    words = code.encode(np.arange(code.size)[:, None] >> np.arange(code.k) & 1)
    assert dict(zip(*np.unique(words.sum(axis=1), return_counts=True), strict=True)) == weights


def test_a_polar_code_with_a_crc_carries_the_checked_message():
    message = np.random.default_rng(0).integers(0, 2, (5, 20))
    inner = codes.polar(64, 26).extract(codes.polar(64, 20, crc=0x43).encode(message))
    assert_array_equal(inner, codes.crc(26, 0x43).encode(message))


@pytest.mark.parametrize(
    "tail", [".extend()" * 5000, ".puncture(" + "0:1000000," * 5000 + ")"], ids=len
)
def test_an_endless_notation_is_refused_before_any_work(tail):
    with pytest.raises(ValueError, match=r"too many|name each bit once"):
        codes.parse("spc(3)^2".join("()") + tail)
