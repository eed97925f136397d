import inspect
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from frames import send

import codes
import iterative
import siso
from _tcsogrand.names import BLOCK_DECODERS
from tcsogrand import decode, info, load_result, make_decoder, simulate
from tcsogrand._runs.links.settings import describe

PRODUCT = codes.parse("ebch(8,4)^2")
FOR_ANY_CODE = [name for name in BLOCK_DECODERS if name != "min-sum"]
job = partial(simulate, PRODUCT, "awgn", 1, frames=64)


@pytest.mark.parametrize("name", FOR_ANY_CODE)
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


@pytest.mark.parametrize("name", FOR_ANY_CODE)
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
    with pytest.warns(UserWarning, match="is dense"):
        assert isinstance(make_decoder(loaded, max_iterations=5), iterative.IterativeDecoder)
    assert isinstance(make_decoder("spc(4)^2"), iterative.IterativeDecoder)


def test_a_dense_matrix_of_many_rows_is_decoded_as_a_block():
    loaded = codes.TannerCode.from_parity_matrix(codes.bch(63, 45).H)
    result = simulate(loaded, "awgn", 4, frames=3000)
    assert "by CoveredSOGRAND" in repr(result) and result[0].fer < 5e-3


def test_searches_that_find_nothing_are_counted():
    with pytest.warns(siso.BudgetWarning):
        (point,) = simulate("ebch(32,21)", "awgn", 1, frames=500, max_queries=5)
    assert point.empty_searches >= point.frame_errors - point.undetected_errors > 100


def earlier_file(release, name, folder):
    return shutil.copy(
        Path(__file__).parents[1] / "releases" / release / f"result-{name}.csv", folder
    )


@pytest.mark.parametrize(
    ("release", "named", "other"),
    [("0.1.0", "VectorSOGRAND", "covered-sogrand"), ("0.2.0", "flips=1", "vector-sogrand")],
)
def test_a_file_of_an_earlier_release_keeps_its_decoder_and_says_so(
    release, named, other, tmp_path, caplog
):
    out, code = earlier_file(release, "product", tmp_path), codes.parse("ebch(16,11)^2")
    result = simulate(code, "awgn", 1, frames=70, out=out, decoder=iterative.IterativeDecoder(code))
    assert named in result.settings.decoder and "goes on with it" in caplog.text
    for choice in (
        {"component": other},
        {"max_iterations": 5},
        {"weak_bits": 3},
        {"decoder": iterative.IterativeDecoder(code, polish=False)},
        {"decoder": iterative.IterativeDecoder(code, component=siso.ExactMAP)},
    ):
        with pytest.raises(ValueError, match="other settings"):
            simulate(code, "awgn", 1, frames=80, out=out, **choice)


@pytest.mark.filterwarnings("ignore:.*finds no codeword", "ignore::siso.BudgetWarning")
def test_an_earlier_file_goes_on_to_the_counts_of_the_decoder_that_it_names(tmp_path):
    job = partial(simulate, "ebch(64,45)", "awgn", 3, frames=500)
    continued = job(out=earlier_file("0.1.0", "block", tmp_path))
    assert continued == job(decoder="sogrand") != job()


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
@pytest.mark.filterwarnings("ignore:.*finds no codeword")
def test_an_earlier_file_goes_on_under_the_default_decoder_as_an_object(release, tmp_path):
    out, decoder = earlier_file(release, "block", tmp_path), make_decoder("ebch(64,45)")
    before = load_result(out).settings
    assert (
        simulate("ebch(64,45)", "awgn", 3, frames=80, out=out, decoder=decoder).settings == before
    )


def test_what_an_earlier_file_names_is_never_run_as_code(tmp_path):
    out = Path(earlier_file("0.2.0", "block", tmp_path))
    out.write_text(
        out.read_text().replace("flips=", f"flips=open({str(tmp_path / 'x')!r}, 'w') and ")
    )
    with pytest.raises(ValueError, match="other settings"):
        simulate("ebch(64,45)", "awgn", 3, frames=80, out=out)
    assert "open(" in out.read_text() and not (tmp_path / "x").exists()


@pytest.mark.parametrize(
    ("option", "of_block", "of_component"),
    [
        ("test_bits", siso.ChasePyndiah, siso.ChasePyndiah),
        ("queries", siso.VectorSOGRAND, siso.VectorSOGRAND),
        ("flips", siso.CoveredSOGRAND, siso.CoveredSOGRAND),
        ("list_size", siso.TailCalibratedSOGRAND, siso.TailCalibratedSOGRAND),
        ("max_queries", siso.CoveredSOGRAND, siso.TailCalibratedSOGRAND),
        ("block_size", siso.ORBGRANDAI, None),
    ],
)
def test_an_option_alone_selects_the_decoder_that_has_it(option, of_block, of_component):
    assert type(make_decoder("ebch(32,16)", **{option: 2})) is of_block
    if of_component is None:
        with pytest.raises(ValueError, match=f"no setting {option}"):
            make_decoder(PRODUCT, **{option: 2})
    else:
        (component,) = make_decoder(PRODUCT, **{option: 2}).components.values()
        assert type(component) is of_component


def test_an_option_that_replaces_the_default_component_says_so(caplog):
    make_decoder(PRODUCT, component="sogrand", eta=0.01)
    make_decoder(PRODUCT, max_iterations=3)
    make_decoder("ebch(32,21)^2", flips=2)
    assert not caplog.messages
    make_decoder(PRODUCT, eta=0.01)
    (line,) = caplog.messages
    assert "eta selects the component sogrand in place of the default" in line


def test_the_sparse_matrix_of_a_polar_code_is_no_ldpc_code():
    assert isinstance(make_decoder("polar(128,69)"), siso.CoveredSOGRAND)


def test_simulate_counts_the_errors_of_the_papers_decoder_with_a_covered_set():
    job = partial(simulate, "ebch(32,26)", "gauss-markov:0.5", 2, frames=2000)
    ours, papers = job(), job(decoder="sogrand")
    assert "CoveredSOGRAND" in ours.settings.decoder
    assert ours[0].frame_errors == papers[0].frame_errors > 50


def test_simulate_and_decode_say_when_the_budget_costs_errors(tmp_path):
    job = partial(simulate, "bch(127,64)", "awgn", 2, frames=300, out=tmp_path / "fer.csv")
    with pytest.warns(siso.BudgetWarning, match=r"at 2 dB, \d+ of .*max-queries") as caught:
        (point,) = job(max_queries=8)
    (stored,) = load_result(tmp_path / "fer.csv")
    assert len(caught) == 1 and stored.exhausted_errors == point.exhausted_errors
    assert point.frame_errors / 2 < point.exhausted_errors < point.exhausted == stored.exhausted
    np.save(tmp_path / "llr.npy", send(codes.bch(127, 64), 2, 300).llr)
    for budget, is_short in (8, True), (None, False):
        report = decode("bch(127,64)", tmp_path / "llr.npy", tmp_path / "m.npy", max_queries=budget)
        assert ("raise max_queries" in str(report)) == (report.exhausted > 20) == is_short


def test_thousands_of_ranges_are_refused_before_they_are_spelt_out():
    with pytest.raises(ValueError, match="from 1 to 10000 values"):
        simulate("spc(3)", ebn0="0:0.001:9," * 100_000 + "x")
