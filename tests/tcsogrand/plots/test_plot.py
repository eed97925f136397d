import shutil
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import tcsogrand
from tcsogrand import load_result, plot, simulate

SAMPLE = Path(__file__).parents[1] / "samples" / "result_v1.csv"
RESULT = load_result(SAMPLE)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_rates_intervals_and_bounds_are_drawn_where_they_belong():
    ax = plot(RESULT, ber=True, ml_bound=True)
    *measured, unmeasured = RESULT
    line, _, (bars,) = ax.containers[0].lines
    assert line.get_xydata().tolist() == [[point.ebn0_db, point.fer] for point in measured]
    ends = [segment[:, 1] for segment in bars.get_segments()]
    np.testing.assert_allclose(ends, [point.interval for point in measured])
    drawn = {line.get_marker(): line.get_ydata().tolist() for line in ax.lines}
    assert drawn["v"] == [unmeasured.interval[1]]
    assert drawn["."] == [point.ber for point in measured]
    assert drawn["x"] == [point.ml_bound for point in measured]


def test_curves_are_named_by_what_sets_them_apart_or_else_by_their_files(tmp_path):
    ax = plot([SAMPLE, replace(RESULT, settings=replace(RESULT.settings, model="awgn"))])
    assert ax.get_title() == "ebch(16,11)"
    assert legend(ax)[:2] == ["gauss-markov:0.5", "gauss-markov:0.5 decoded as awgn"]
    assert legend(plot([SAMPLE, shutil.copy(SAMPLE, tmp_path / "_b.csv")]))[:2] == [
        "result_v1",
        "_b",
    ]


@pytest.mark.parametrize(("ending", "mark"), [("png", b"PNG"), ("SVG", b"<svg"), ("pdf", b"%PDF")])
def test_each_format_is_written(tmp_path, ending, mark):
    plot(SAMPLE, tmp_path / f"fer.{ending}", title=r"$\broken$")
    assert mark in (tmp_path / f"fer.{ending}").read_bytes()[:400]


def test_what_cannot_be_drawn_is_refused(tmp_path):
    with pytest.raises(ValueError, match="all with an Eb/N0"):
        plot([RESULT, simulate("spc(4)", "bsc:0.1", frames=5)])
    with pytest.raises(ValueError, match="1 labels for 2 curves"):
        plot([RESULT, RESULT], labels=["one"])
    with pytest.raises(ValueError, match=r"\.png"):
        plot(RESULT, tmp_path / "fer.csv")
    assert not list(tmp_path.iterdir())


def test_one_curve_takes_its_label_as_plain_text():
    assert legend(plot(RESULT, labels="ours"))[0] == "ours"


def test_names_and_titles_are_drawn_as_they_are_written(tmp_path):
    result = tcsogrand.simulate("spc(4)", ebn0=0, frames=50)
    labels = ["$1 or $2", b"gr\xf6\xdfe".decode(errors="surrogateescape")]
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        tcsogrand.plot([result, result], tmp_path / "x.svg", labels=labels, title="cost $x_1$")
    picture = (tmp_path / "x.svg").read_text(encoding="utf-8")
    assert all(f">{text}<" in picture for text in ("$1 or $2", "größe", "cost $x_1$"))
