"""Every script in examples/ runs in an empty folder, and shows what it is there to show."""

import re
import runpy
from pathlib import Path

import matplotlib
import pytest

SCRIPTS = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))

# What to read from a script's output, and what must hold for the numbers read.
CLAIMS = {
    "turbo_product": (r"(\d+) of 1000 frames", lambda wrong: wrong[0] < 20),
    "own_loop": (r"(\d+) wrong bits", lambda wrong: wrong[-1] < wrong[0] / 20),
    "own_detector": (r"(\d+) of 400 frames", lambda wrong: wrong[1] <= 1.2 * wrong[0] < wrong[2]),
    "ofec_link": (r"(\d+) wrong bits", lambda wrong: wrong[0] > 10_000 and wrong[1] == 0),
    "pam4_isi": (r"(\d+) of 300 frames", lambda wrong: wrong[0] < wrong[1] < wrong[2] / 2),
    "outer_rs_code": (r"(\S+e-\d+)  ", lambda rates: rates[0] > 20 * rates[-1] > 0),
    "gldpc_graph": (r"(\d+) of 1000 frames", lambda wrong: len(wrong) == 4 and max(wrong) < 150),
    "bler_and_calibration": (r"ece=([\d.]+)", lambda ece: ece[0] < 0.005),
    "fitted_noise": (r"(\d+) of 200 frames", lambda wrong: wrong[2] < wrong[1] < wrong[0]),
    "image_in_noise": (r"(\d+) wrong bits", lambda wrong: wrong[0] < wrong[1] / 20),
}


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_an_example_runs_and_shows_its_point(script, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    pattern, holds = CLAIMS[script.stem]
    assert holds([float(number) for number in re.findall(pattern, printed)]), printed
    assert [path.name for path in tmp_path.iterdir()] == re.findall(r"Wrote (\S+)", printed)
