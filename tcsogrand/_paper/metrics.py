"""The quantities that the experiments report, and how each comes from the decoded frames."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tcsogrand._calibration.bins import Calibration, bit_calibration, block_calibration
from tcsogrand._paper.design import Experiment, Method, Point
from tcsogrand._paper.estimates import (
    CalibrationError,
    Crossing,
    Estimate,
    Mean,
    Percentile,
    Rate,
    Values,
)

CROSSING = "ebn0_at_bler"


class Metric(NamedTuple):
    """`estimate` applied to the per-frame records named in `records`."""

    label: str
    estimate: Callable[..., Estimate]
    records: tuple[str, ...]


METRICS = {
    "bler": Metric("BLER", Rate, ("error",)),
    "found_rate": Metric("found rate", Rate, ("found",)),
    "queries": Metric("mean queries", Mean, ("queries",)),
    "queries_p99": Metric("99th-percentile queries", lambda q: Percentile(q, 0.01), ("queries",)),
    "p_miss": Metric("mean p_miss", Mean, ("p_miss",)),
    "miss_rate": Metric("miss rate", Rate, ("missed",)),
    "exact_miss": Metric("mean exact miss probability", Mean, ("exact_miss",)),
    "ece": Metric("ECE", CalibrationError, ("p_miss", "missed")),
    "ber": Metric("BER", lambda app, sent: Mean(((app < 0) != sent).mean(-1)), ("app", "sent")),
    "n_mem": Metric("N_mem", Mean, ("membership",)),
    "n_met": Metric("N_met", Mean, ("metric",)),
    "n_heap": Metric("N_heap", Mean, ("heap",)),
    "n_prep": Metric("N_prep", Mean, ("preparation",)),
    "c_sw": Metric("C_sw", Mean, ("work",)),
    "order": Metric("mean fitted order", Mean, ("order",)),
}


@dataclass(frozen=True, eq=False)
class Cell:
    """One method at one point. Each record has the shape (draws, frames of a draw, ...)."""

    x: float
    point: Point
    method: Method
    records: dict[str, Values]

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Every metric whose records were kept."""
        return {
            name: metric.estimate(*(self.records[record] for record in metric.records))
            for name, metric in METRICS.items()
            if self.records.keys() >= set(metric.records)
        }

    @cached_property
    def calibrations(self) -> dict[str, Calibration]:
        """The reliability diagrams, by what the estimates are held against: counted or exact."""
        records = self.records
        if "missed" not in records and "app" not in records:
            return {}
        draw = np.arange(len(records["error"]))[:, None]
        if "app" in records:
            app = records["app"]
            return {
                "counted": bit_calibration(app, records["sent"], groups=draw),
                "exact": bit_calibration(app, exact_app=records["exact_app"], groups=draw),
            }
        diagrams = {"counted": block_calibration(records["p_miss"], records["missed"])}
        if "exact_miss" in records:
            diagrams["exact"] = block_calibration(
                records["p_miss"], records["exact_miss"], groups=draw
            )
        return diagrams


@dataclass(frozen=True, eq=False)
class Outcome:
    """A finished experiment, with `frames` at each point."""

    experiment: Experiment
    cells: list[Cell]
    frames: int
    seed: int

    def curve(self, method: Method) -> list[Cell]:
        """The cells of one method, along the sweep."""
        return [cell for cell in self.cells if cell.method is method]

    @cached_property
    def crossings(self) -> dict[tuple[str, float], Estimate]:
        """Where each method, by name, reaches each of the experiment's target error rates."""
        return {
            (method.name, target): Crossing(
                list(self.experiment.points),
                [cell.estimates["bler"] for cell in self.curve(method)],
                target,
            )
            for method in self.experiment.methods
            for target in self.experiment.targets
        }

    def estimate(self, method: str, x: float, metric: str) -> Estimate:
        """One figure. For a crossing, `x` is the target error rate."""
        if metric == CROSSING:
            return self.crossings[method, x]
        (cell,) = (cell for cell in self.cells if (cell.method.name, cell.x) == (method, x))
        return cell.estimates[metric]
