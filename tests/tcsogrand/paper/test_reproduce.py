import csv
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import siso
import tcsogrand
from tcsogrand._cli import main
from tcsogrand._paper.comparison import published_figures
from tcsogrand._paper.experiments import EXPERIMENTS
from tcsogrand._paper.runner import _best_fit, run

SAMPLES = Path(__file__).parents[1] / "samples" / "reproduction-1"


def read(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["reproduce", *map(str, arguments)])
    return stop.value.code, *capsys.readouterr()


def records(name, frames, seed=0, **changes):
    outcome = run(replace(EXPERIMENTS[name], **changes), frames, seed, lambda: None)
    return {(cell.method.name, cell.x): cell.records for cell in outcome.cells}


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    """Every experiment, shrunk to a few frames."""
    folder = tmp_path_factory.mktemp("paper")
    with pytest.MonkeyPatch.context() as patch:
        for name, experiment in EXPERIMENTS.items():
            patch.setitem(EXPERIMENTS, name, replace(experiment, frames=30, draws=2))
        return folder, tcsogrand.reproduce("all", folder)


def test_every_experiment_writes_a_table_and_a_plot(everything):
    folder, result = everything
    assert list(result.results) == list(tcsogrand.paper_experiments())
    for name, experiment in EXPERIMENTS.items():
        rows = read(folder / f"{name}.csv")
        assert len(rows) == len(experiment.points) * len(experiment.methods)
        for row in rows:
            assert float(row["bler"]) == pytest.approx(int(row["errors"]) / 30, rel=1e-5)
            assert float(row["bler_low"]) <= float(row["bler"]) <= float(row["bler_high"])
            if row["c_sw"]:
                counters = [float(row[f"n_{each}"]) for each in ("mem", "met", "heap", "prep")]
                assert float(row["c_sw"]) == pytest.approx(sum(counters), rel=1e-4)
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert pickle.loads(pickle.dumps(result)) == result


def test_the_report_lists_every_published_figure(everything):
    folder, result = everything
    rows, text = read(folder / "report.csv"), result.report.read_text()
    assert [row["published"] for row in rows] == [each.text for each in published_figures()]
    for row in rows:
        assert f"| {row['source']} | {row['published']} |" in text
        assert (row["agrees"] == "not compared") == (row["metric"] == "c_sw")
    assert "nan" not in text.split()


@pytest.mark.parametrize("name", ["mismatch", "calibration-bins", "ebn0-crossings", "report"])
def test_files_keep_the_columns_of_their_stored_format(everything, name):
    stored, fresh = read(SAMPLES / f"{name}.csv")[0], read(everything[0] / f"{name}.csv")[0]
    assert list(fresh) == list(stored)
    assert fresh["format_version"] == stored["format_version"] == "1"


def test_results_depend_on_the_seed_and_not_on_the_threads():
    before, runs = siso.get_num_threads(), []
    try:
        for threads, seed in (1, 5), (3, 5), (3, 6):
            siso.set_num_threads(threads)
            runs.append(tcsogrand.reproduce("eta", quick=True, seed=seed))
    finally:
        siso.set_num_threads(before)
    assert runs[0] == runs[1]
    assert runs[0].results["eta"][0]["queries"] != runs[2].results["eta"][0]["queries"]


def test_methods_share_frames_so_tail_stopping_makes_the_errors_of_first_hit():
    cells = records("query-limit", 100, draws=4)
    first, tail = cells["Exact-Markov", 1000], cells["Exact-Markov tail stop", 1000]
    assert first["error"].any()
    assert np.array_equal(first["error"], tail["error"])
    assert (first["queries"] <= tail["queries"]).all()
    assert first["queries"].mean() < tail["queries"].mean() / 5
    assert first["error"][~first["found"]].all()


def test_the_exact_posterior_agrees_with_counted_misses_and_with_tiny_estimates():
    deep = EXPERIMENTS["deep-calibration"]
    cells = records(deep.name, 20, draws=20, methods=deep.methods[2:])
    noisy, quiet = (cells[deep.methods[2].name, ebn0] for ebn0 in (2, 4))
    exact = noisy["exact_miss"]
    assert noisy["missed"].sum() > 50
    assert abs(noisy["missed"].sum() - exact.sum()) < 4 * np.sqrt((exact * (1 - exact)).sum())
    tiny = quiet["p_miss"] < 1e-5
    assert tiny.sum() > 50
    assert (quiet["exact_miss"] / quiet["p_miss"])[tiny].mean() == pytest.approx(1, abs=0.15)


def test_the_best_fit_finds_the_order_of_markov_noise():
    truth = tcsogrand.BinaryMarkov(p_one=[0.02, 0.1, 0.1, 0.2, 0.6, 0.1, 0.7, 0.3])
    order, model = _best_fit(truth, range(1, 4), np.random.default_rng(0))
    assert order == 3
    assert model.p_one == pytest.approx(truth.p_one, abs=0.05)
    assert _best_fit(truth, range(3, 9), np.random.default_rng(0))[0] < 6


def test_the_command_runs_an_experiment(tmp_path, capsys):
    status, printed, _ = command(capsys, "mismatch", "--quick", "--out", tmp_path / "new")
    assert status == 0
    assert "of 15 figures agree" in printed
    assert {row["frames"] for row in read(tmp_path / "new" / "mismatch.csv")} == {"500"}
    assert "quick run" in (tmp_path / "new" / "report.md").read_text()


def test_the_command_lists_the_experiments(capsys):
    status, printed, _ = command(capsys, "--list")
    assert status == 0
    assert [line.split()[0] for line in printed.splitlines()] == list(EXPERIMENTS)


@pytest.mark.parametrize("names", [[], ["rho", "figure-2"]])
def test_an_unknown_name_gets_the_list_and_nothing_runs(tmp_path, capsys, names):
    status, _, complaint = command(capsys, *names, "--out", tmp_path / "new")
    assert status != 0
    assert complaint.count("\n") == 1
    assert all(name in complaint for name in EXPERIMENTS)
    assert not (tmp_path / "new").exists()


def test_bad_settings_are_refused(tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(ValueError, match="is a file"):
        tcsogrand.reproduce("rho", tmp_path / "file")
    for name, value in ("repeats", 0), ("repeats", 10**6), ("seed", -1), ("seed", 0.5):
        with pytest.raises(ValueError, match=name):
            tcsogrand.reproduce("rho", **{name: value})
