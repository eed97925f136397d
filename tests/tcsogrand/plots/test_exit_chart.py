import shlex

import numpy as np
import pytest

import codes
import tcsogrand
from tcsogrand._cli import main


def lines(*arguments, **options):
    ax = tcsogrand.exit_chart(*arguments, **{"bits": 20_000} | options)
    return {line.get_label(): np.array(line.get_data()) for line in ax.lines}


def tunnel(drawn, near, far):
    """The least gap between the two curves, short of the corner in which they meet."""
    x = np.linspace(0.05, 0.8, 16)
    return (np.interp(x, *drawn[near]) - np.interp(x, *drawn[far])).min()


def test_the_tunnel_of_the_regular_ldpc_code_opens_near_its_threshold():
    # Density evolution puts the threshold of the (3, 6) ensemble at 1.1 dB.
    drawn = lines("qc_gldpc(1008,spc(6),degree=3)", "awgn", "0.5,1.7", max_iterations=4)
    assert tunnel(drawn, "channel and bit nodes, 0.5 dB", "checks") < 0
    assert tunnel(drawn, "channel and bit nodes, 1.7 dB", "checks") > 0
    ((x, y),) = (line for label, line in drawn.items() if label.startswith("decoder, 1.7 dB"))
    assert len(x) == 8
    assert np.abs(y[::2] - np.interp(x[::2], *drawn["channel and bit nodes, 1.7 dB"])).max() < 0.03


def test_modelling_memory_opens_the_tunnel_of_a_product_code():
    modelled, ignored = (
        lines("ebch(32,26)^2", "gauss-markov:0.5", 0.5, model=model, max_iterations=2)
        for model in (None, "awgn")
    )
    sides = "channel and first layer, 0.5 dB", "second layer"
    assert tunnel(ignored, *sides) < 0 < tunnel(modelled, *sides)


def test_a_short_code_gets_its_curves_for_the_chosen_component():
    exact, hasty = (
        lines("hamming(15,11)", "bsc:0.05", bits=5000, **options)["extrinsic, bsc:0.05"][1]
        for options in ({"component": "exact-map"}, {"max_queries": 1})
    )
    assert exact[-1] > 0.99 and exact.mean() > hasty.mean() + 0.02


def test_the_command_draws_the_chart(tmp_path):
    out = tmp_path / "exit.svg"
    line = "exit --code puncture(ebch(8,4)^2,0) --ebn0 1,2 --component exact-map --bits 2e3 --out"
    with pytest.raises(SystemExit) as stopped:
        main([*shlex.split(line), str(out)])
    assert stopped.value.code == 0
    assert "decoder, 2 dB" in out.read_text()


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        ("random_codebook(8,3)", {}, "needs a linear code"),
        ("spc(4)", {"scale": 0.5}, "scale is for the trajectory"),
        ("spc(4)^2", {"schedule": "flooding"}, "schedule"),
        ("spc(4)^2", {"bits": 10}, "bits must be at least"),
        (codes.TannerCode.from_checks(3, []), {}, "needs checks"),
    ],
)
def test_what_cannot_be_charted_is_refused(code, options, message):
    with pytest.raises(ValueError, match=message):
        tcsogrand.exit_chart(code, "awgn", 1.0, **options)


def test_a_single_parity_check_is_charted_as_a_component():
    assert tcsogrand.exit_chart("spc(4)", "awgn", 1.0, bits=1000).get_lines()
