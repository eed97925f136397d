import inspect
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import codes
import iterative
import siso
from _tcsogrand.names import BLOCK_DECODERS
from tcsogrand import info, make_decoder, simulate
from tcsogrand._runs.settings import describe

PRODUCT = codes.parse("ebch(8,4)^2")
job = partial(simulate, PRODUCT, "awgn", 1, frames=64)


@pytest.mark.parametrize("name", BLOCK_DECODERS)
def test_every_named_decoder_beats_no_decoding(name):
    (point,) = simulate("ebch(16,11)", "gauss-markov:0.5", 5, decoder=name, frames=500)
    assert point.fer < 0.15  # A quarter of the frames arrive with a flipped bit.


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ({}, {}),
        (
            {"schedule": "flooding", "scale": [0.3, 0.6]},
            {"schedule": "flooding", "scale": (0.3, 0.6)},
        ),
        (
            {"component": "exact-map", "polish": False},
            {"component": siso.ExactMAP, "polish": False},
        ),
        (
            {"list_size": 2},
            {"component": partial(siso.TailCalibratedSOGRAND, list_size=2, exact_stop=False)},
        ),
    ],
)
def test_names_and_options_build_the_decoder_that_they_say(options, arguments):
    assert job(**options) == job(decoder=iterative.IterativeDecoder(PRODUCT, **arguments))


def test_every_iterative_option_is_part_of_the_settings():
    rows, columns = iterative.IterativeDecoder(PRODUCT).layers
    variations = [
        {},
        {"component": "exact-map"},
        {"list_size": 2},
        {"list_size": 3},
        {"queries": 9},
        {"scale": 0.5},
        {"scale": np.linspace(0.1, 0.9, 200)},
        {"scale": np.linspace(0.1, 0.8, 200)},
        {"max_iterations": 3},
        {"polish": False},
        {"effort": 2},
        {"weak_bits": 3},
        {"flips": 2},
        {"schedule": "flooding"},
        {"schedule": "least-reliable-first"},
        {"schedule": [rows, columns, rows]},
        {"schedule": [columns, rows]},
        {"schedule": lambda state: rows},
        {"schedule": lambda state: columns},
    ]
    described = {job(frames=1, **options).settings.decoder for options in variations}
    assert len(described) == len(variations)
    assert not any("0x" in text for text in described)


@pytest.mark.parametrize("name", BLOCK_DECODERS)
def test_every_size_of_a_block_decoder_is_part_of_the_settings(name):
    arguments = inspect.signature(type(make_decoder("ebch(8,4)", name))).parameters
    sizes = "list_size", "max_queries", "queries", "block_size", "test_bits"
    variations = [{}, *({size: 2} for size in sizes if size in arguments)]
    described = {describe(make_decoder("ebch(8,4)", name, **options)) for options in variations}
    assert len(described) == len(variations)


def test_a_large_sparse_matrix_is_decoded_as_an_ldpc_code():
    sparse = codes.LinearCode(codes.parse("spc(20)^2").H)
    assert isinstance(make_decoder(sparse), iterative.IterativeDecoder)
    assert isinstance(make_decoder("random_linear(80,40)"), siso.CoveredSOGRAND)
    assert isinstance(make_decoder("random_linear(80,40)", list_size=1), siso.TailCalibratedSOGRAND)


def test_info_gives_the_textbook_facts_of_a_product():
    facts = info("hamming(7,4)*spc(3)")
    assert (facts["n"], facts["k"], facts["girth"]) == (21, 8, 8)
    assert facts["components"] == {"hamming(7,4)": 3, "spc(3)": 7}
    assert (facts["bit_degrees"], facts["check_degrees"]) == ({2: 21}, {3: 7, 7: 3})
    assert facts["even_weights"] and not facts["all_ones_is_a_codeword"]
    assert info("ebch(8,4)^2")["all_ones_is_a_codeword"]


def test_the_matrix_of_a_short_code_is_not_decoded_as_an_ldpc_code_unless_asked():
    loaded = codes.TannerCode.from_parity_matrix(codes.ebch(32, 26).H)
    assert isinstance(make_decoder(loaded), siso.TailCalibratedSOGRAND)
    assert isinstance(make_decoder(loaded, max_iterations=5), iterative.IterativeDecoder)
    assert isinstance(make_decoder("spc(4)^2"), iterative.IterativeDecoder)


def test_a_dense_matrix_of_many_rows_is_decoded_as_a_block():
    loaded = codes.TannerCode.from_parity_matrix(codes.bch(63, 45).H)
    result = simulate(loaded, "awgn", 4, frames=3000)
    assert "by CoveredSOGRAND" in repr(result) and result[0].fer < 5e-3


def test_searches_that_find_nothing_are_counted():
    (point,) = simulate("ebch(32,21)", "awgn", 1, frames=500, max_queries=5)
    assert point.empty_searches >= point.frame_errors - point.undetected_errors > 100


def test_a_file_of_the_first_release_keeps_its_decoder_and_says_so(tmp_path, caplog):
    sample = Path(__file__).parents[1] / "releases" / "0.1.0" / "result-product.csv"
    out, code = shutil.copy(sample, tmp_path), codes.parse("ebch(16,11)^2")
    result = simulate(code, "awgn", 1, frames=70, out=out, decoder=iterative.IterativeDecoder(code))
    assert "VectorSOGRAND" in result.settings.decoder and "VectorSOGRAND" in caplog.text
    with pytest.raises(ValueError, match="other settings"):
        simulate(code, "awgn", 1, frames=80, out=out, component="covered-sogrand")


def test_thousands_of_ranges_are_refused_before_they_are_spelt_out():
    with pytest.raises(ValueError, match="from 1 to 10000 values"):
        simulate("spc(3)", ebn0="0:0.001:9," * 100_000 + "x")
