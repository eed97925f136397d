"""Run the paper's experiments and write what they show."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from _tcsogrand.arguments import as_count
from _tcsogrand.files.atomic import atomic_write
from tcsogrand._paper import report, tables
from tcsogrand._paper.comparison import Comparison, compare_all
from tcsogrand._paper.design import Experiment
from tcsogrand._paper.experiments import EXPERIMENTS
from tcsogrand._paper.metrics import Outcome
from tcsogrand._paper.runner import run
from tcsogrand._plots.pictures import save_figure

_QUICK_DIVISOR = 10
_MOST_REPEATS = 100  # Every frame's record is kept in memory.


@dataclass(frozen=True, repr=False)
class Reproduction:
    """What `reproduce` found.

    Attributes:
        results: for each experiment, the rows of its CSV file as dictionaries.
        comparisons: every published figure of those experiments, beside ours.
        report: the Markdown report, or None if nothing was written.
    """

    results: dict[str, list[tables.Row]]
    comparisons: list[Comparison]
    report: Path | None

    def __repr__(self) -> str:
        return f"Reproduction({', '.join(self.results)}: {report.tally(self.comparisons)})"


def paper_experiments() -> dict[str, str]:
    """The names that `reproduce` takes, each with what it measures and where the paper has it.

    >>> paper_experiments()["rho"]
    'Correlation sweep (Fig. 3, Table IV)'
    """
    return {name: f"{each.title} ({each.source})" for name, each in EXPERIMENTS.items()}


def reproduce(
    names: str | Iterable[str] = "all",
    out: str | os.PathLike[str] | None = None,
    *,
    quick: bool = False,
    repeats: int = 1,
    seed: int = 0,
    progress: bool = False,
) -> Reproduction:
    """Rerun experiments of the paper, and compare the results with its figures.

    The results follow from the seed alone, whatever `siso.set_num_threads` was given.

    Args:
        names: one or more of `paper_experiments`, or "all".
        out: a folder, made if need be, for NAME.csv and NAME.png of each experiment, and for
            report.md and report.csv, which cover this call. Files of those names are replaced.
        quick: use a tenth of the paper's frames.
        repeats: use this many times the frames, on the same codes.
        seed: picks the codes and the noise.
        progress: show a bar on stderr, and a line for each experiment on stdout.

    >>> reproduce("mismatch", quick=True).results["mismatch"][2]["bler"] < 0.05
    True
    """
    chosen = _choose(names)
    repeats, seed = as_count(repeats, "repeats", most=_MOST_REPEATS), as_count(seed, "seed", 0)
    folder = None if out is None else _as_folder(out)
    results, comparisons, sections = {}, [], []
    compared_rows: list[tables.Row] = []
    for experiment in chosen:
        frames = experiment.frames * repeats // (_QUICK_DIVISOR if quick else 1) // experiment.draws
        steps = len(experiment.points) * experiment.draws
        hidden = None if progress else True  # None hides it where stderr is not a terminal.
        with tqdm(
            desc=experiment.name, total=steps, unit="code", leave=False, disable=hidden
        ) as bar:
            outcome = run(experiment, frames, seed, bar.update)
        compared = compare_all(outcome)
        results[experiment.name] = list(tables.result_rows(outcome))
        comparisons += compared
        if folder is not None:
            _write_experiment(folder, outcome, compared)
            # After each experiment, so that an interrupted run leaves a report of what it did.
            sections.append(report.section(outcome, compared))
            compared_rows += tables.comparison_rows(outcome, compared)
            tables.write_rows(folder / "report.csv", compared_rows, tables.COMPARISON_COLUMNS)
            with atomic_write(folder / "report.md") as file:
                file.write(report.report(sections, comparisons, seed, quick).encode())
        if progress:
            print(f"{experiment.name:<18}{report.tally(compared)}", flush=True)
    return Reproduction(results, comparisons, folder and folder / "report.md")


def _choose(names: str | Iterable[str]) -> list[Experiment]:
    asked = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    known = [*EXPERIMENTS, "all"]
    unknown = [name for name in asked if name not in known]
    if unknown or not asked:
        problem = f"no experiment {unknown[0]!r}" if unknown else "no experiment was named"
        raise ValueError(f"{problem}; choose from {', '.join(known)}")
    return [each for name, each in EXPERIMENTS.items() if name in asked or "all" in asked]


def _as_folder(out: str | os.PathLike[str]) -> Path:
    """Fail now, not after the first experiment."""
    folder = Path(out)
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; name a folder for the results")
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK | os.X_OK):
        raise ValueError(f"cannot write to {folder}; name another folder for the results")
    return folder


def _write_experiment(folder: Path, outcome: Outcome, compared: list[Comparison]) -> None:
    from tcsogrand._paper.plots import draw  # It imports matplotlib, which is slow.

    name = outcome.experiment.name
    files = {"": tables.result_rows, "-bins": tables.bin_rows, "-crossings": tables.crossing_rows}
    for ending, rows_of in files.items():
        if rows := list(rows_of(outcome)):
            tables.write_rows(folder / f"{name}{ending}.csv", rows, list(rows[0]))
    save_figure(draw(outcome, compared), folder / f"{name}.png")
