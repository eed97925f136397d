"""Work is reported in a named unit, and nothing else is called queries."""

import csv
import pickle
import shutil
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import codes
import siso
from iterative import IterativeDecoder, WindowDecoder
from tcsogrand import decode, load_result, simulate

CODE, PRODUCT = codes.ebch(16, 11), codes.parse("ebch(16,11)^2")
DUAL = "dual words + look-ups"


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


class Own:
    """A decoder that counts 7 of something for each block."""

    def decode(self, channel, prior=None):
        out = siso.ExactMAP(CODE).decode(channel, prior)
        return SimpleNamespace(word=out.word, extrinsic=out.extrinsic, queries=out.queries + 7)


@pytest.mark.parametrize(
    ("decoder", "unit"),
    [
        (siso.TailCalibratedSOGRAND(CODE), "queries"),
        (siso.ORBGRAND(CODE), "queries"),
        (siso.CoveredSOGRAND(CODE, weak_bits=3), "look-ups"),
        (siso.CoveredSOGRAND(CODE, listing="elimination", flips=1), "listed words"),
        (siso.CoveredSOGRAND(CODE), "look-ups + listed words"),
        (siso.DualMAP(CODE), DUAL),
        (siso.ExactMAP(CODE), None),
    ],
)
def test_a_blocks_output_names_its_unit(decoder, unit):
    llr = np.random.default_rng(0).normal(2, 2, (3, CODE.n))
    for syndrome in None, np.ones(len(CODE.H), np.uint8):
        out = decoder.decode(llr, syndrome=syndrome)
        assert out.work_unit == pickle.loads(pickle.dumps(out)).work_unit == unit
        assert out.queries.all() if unit else not out.queries.any()
        assert ("queries" in repr(out)) == (unit == "queries")


def test_a_graph_joins_the_units_of_its_components():
    rows, columns = CODE, codes.ebch(8, 4)
    mixed, parity = codes.product(rows, columns), codes.product(rows, codes.spc(3))
    for code, component, unit in [
        (PRODUCT, None, DUAL),
        (PRODUCT, "sogrand", "queries"),
        (PRODUCT, Own(), "queries"),
        (mixed, {rows: "sogrand", columns: "dual-map"}, f"queries + {DUAL}"),
        (mixed, {rows: "dual-map", columns: "covered-sogrand"}, f"{DUAL} + listed words"),
        (parity, None, DUAL),
        (codes.parse("spc(3)^2"), None, None),
    ]:
        decoder = IterativeDecoder(code, component=component)
        assert decoder.work_unit == decoder.decode(np.ones(code.n)).work_unit == unit
    stream = WindowDecoder(codes.parse("staircase(ebch(16,11))"))
    assert stream.work_unit == stream.decode(np.ones(2 * stream.code.n)).work_unit == DUAL


def test_the_search_of_a_whole_frame_is_not_added_to_the_components_work():
    code, component = codes.parse("spc(4)^2"), partial(siso.CoveredSOGRAND, weak_bits=3)
    llr = np.random.default_rng(0).normal(2, 2, (200, code.n))
    result = IterativeDecoder(code, component=component).decode(llr)
    assert np.isfinite(result._batches[0].searched).any()
    assert (result.queries == 4 * result.updates).all()


@pytest.mark.parametrize(("component", "unit"), [("sogrand", "queries"), (None, DUAL)])
def test_only_queries_are_called_queries(tmp_path, component, unit):
    path, options = tmp_path / "fer.csv", {"component": component} if component else {}
    result = simulate(PRODUCT, "awgn", 2, frames=16, out=path, **options)
    (row,) = rows_of(path)
    assert result.work_unit == result[0].work_unit == row["work_unit"] == unit
    assert float(row["work"]) == result[0].queries == load_result(path)[0].queries > 0
    assert row["queries"] == (row["work"] if component else "")
    assert unit in repr(result) and ("queries" in repr(result)) == bool(component)

    np.save(tmp_path / "llr.npy", np.random.default_rng(0).normal(4, 8**0.5, (4, PRODUCT.n)))
    with pytest.warns(match="other components") if component else nullcontext():
        decode(PRODUCT, tmp_path / "llr.npy", tmp_path / "m.npy", status=path, **options)
    for row in rows_of(path):
        assert row["work_unit"] == unit and int(row["work"]) > 0
        assert row.get("queries") == (row["work"] if component else None)


def test_an_older_file_gets_its_unit_when_it_continues(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "releases/0.3.0/result-product.csv", tmp_path)
    before = load_result(path)
    assert before.work_unit is None and "queries" not in repr(before)
    simulate(PRODUCT, "awgn", 1, frames=80, out=path)
    after = load_result(path)
    assert [(row["queries"], row["work_unit"]) for row in rows_of(path)] == [("", DUAL)] * 2
    assert after[1] == before[1] and after[0].total_queries > before[0].total_queries


@pytest.mark.filterwarnings("ignore:the capture .* does not fit")
def test_a_users_unit_is_text_in_a_cell(tmp_path):
    decoder, path = Own(), tmp_path / "fer.csv"
    decoder.work_unit = '=SUM(1,2) "µ"\n100%'
    for frames in 16, 32:
        simulate(CODE, "awgn", 2, frames=frames, out=path, decoder=decoder)
    np.save(tmp_path / "llr.npy", np.ones((1, CODE.n)))
    decode(
        CODE, tmp_path / "llr.npy", tmp_path / "m.npy", status=tmp_path / "s.csv", decoder=decoder
    )
    for row in *rows_of(path), *rows_of(tmp_path / "s.csv"):
        assert (row["work"], row["work_unit"]) == ("7", 'named =SUM(1,2) "µ" 100%')
    decoder.work_unit = 3
    with pytest.raises(ValueError, match="work_unit of Own is 3; expected a plural noun"):
        simulate(CODE, "awgn", 2, frames=16, decoder=decoder)
