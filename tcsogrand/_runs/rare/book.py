"""The estimates of a run so far, and the file that keeps them."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from _tcsogrand import __version__
from tcsogrand._runs.counted.ledger import Checkpoint
from tcsogrand._runs.links.levels import pre_fec_ber_at
from tcsogrand._runs.links.link import Condition
from tcsogrand._runs.links.settings import check_same, with_this_release
from tcsogrand._runs.rare import driven
from tcsogrand._runs.rare.curve import Curve, Reading, Replica
from tcsogrand._runs.rare.failures import Archive
from tcsogrand._runs.rare.point import PARTS, Check, RarePoint, is_tight
from tcsogrand._runs.rare.replicas import with_value
from tcsogrand._runs.rare.result import RareResult
from tcsogrand._runs.rare.result_file import load_estimates, save_result
from tcsogrand._runs.results.point import DECIMALS, Point, Settings
from tcsogrand._runs.results.result import in_order

_SHARE_DECIMALS = 4
_COUNTS = "frames", "frame_errors", "bit_errors", "bit_squares", "frame_squares", "bursts"


class Book(Checkpoint):
    """Replicas are added to the points that a run asks for. The file's others stay as they are."""

    _curve: Curve

    def __init__(self, path: Path | None, stack: ExitStack) -> None:
        super().__init__(path, stack)
        self._stored = load_estimates(path) if path is not None and self.has_content else None

    @property
    def earlier_decoder(self) -> str | None:
        """The decoder that the file names, if another release began it."""
        ours = (point.release == f"tcsogrand {__version__}" for point in self._stored or ())
        return None if self._stored is None or all(ours) else self._stored.settings.decoder

    def open(
        self,
        settings: Settings,
        particles: int,
        is_stream: bool,
        plan: Sequence[tuple[Point, Condition]],
    ) -> None:
        """Refuse settings that are not those of the file."""
        self._empty = stored = RareResult(settings, particles, is_stream)
        if self.path is not None and self._stored is not None:
            stored = self._stored
            check_same(self.path, stored.settings, settings)
            if stored.particles != particles:
                raise ValueError(
                    f"{self.path} was made with {stored.particles} particles, not {particles}; "
                    "use another file, or remove this one"
                )
        self._points = {point.name: point for point in stored}
        self._checks = {check.count.name: check for check in stored.checks}
        self._asked = {driven.Path.level_of(point): point for point, _ in plan}
        known = [*stored, *(check.estimate for check in stored.checks)]
        self.next_replica = max((point.next_replica for point in known), default=0)
        for blank in self._asked.values():
            place = blank.k, blank.ebn0_db, blank.noise, blank.crossover
            blank_point = RarePoint(*place, union_is_tight=is_tight(settings))
            point = self._points.get(blank.name, blank_point)
            self._points[blank.name] = replace(point, esn0_db=blank.esn0_db, axis=blank.axis)

    def prepare(self, curve: Curve) -> None:
        """Note what is known of each point before any replica."""
        self._curve = curve
        for level, blank in self._asked.items():
            raw = pre_fec_ber_at(curve.path.at(level))
            point = replace(self._points[blank.name], union=curve.union(level), pre_fec_ber=raw)
            point = _bounded(point, curve.least(level))
            self._points[blank.name] = with_this_release(replace(point, floor=curve.floor))

    @property
    def work_done(self) -> tuple[int, float]:
        """The replicas and the seconds of the point that has had the least."""
        points = [self._points[blank.name] for blank in self._asked.values()]
        return min(point.replicas for point in points), min(point.seconds for point in points)

    @property
    def result(self) -> RareResult:
        points = in_order(point for point in self._points.values() if point.replicas)
        checks = sorted(self._checks.values(), key=lambda check: check.count.level)
        return replace(self._empty, points=points, checks=tuple(checks))

    def add(self, replica: Replica | None, seconds: float, archive: Archive | None) -> None:
        self.next_replica += replica is not None
        for level, blank in self._asked.items():
            point = self._points[blank.name]
            if replica is not None:
                if archive is not None:
                    kept = replica.readings[level].failures
                    archive.add(self._curve.path.at(level), kept, is_first=not point.replicas)
                point = self._with(point, replica.readings[level])
            self._points[blank.name] = replace(point, seconds=point.seconds + seconds)
        if replica is not None and replica.tally is not None:
            check = self._checks.get((blank_check := self._blank_check()).count.name, blank_check)
            totals, count = replica.tally[-1], check.count
            names = [name for name in _COUNTS if getattr(count, name) is not None]
            count = replace(count, **{x: getattr(count, x) + totals[x].item() for x in names})
            estimate = self._with(check.estimate, replica.readings[self._curve.check])
            self._checks[count.name] = Check(estimate, count)
        self.note(changed=any(point.replicas for point in self._points.values()))

    def _write(self, path: Path) -> None:
        save_result(self.result, path)

    def _blank_check(self) -> Check:
        level, blank = self._curve.check, next(iter(self._asked.values()))
        channel = self._curve.path.at(level).channel
        place: tuple[int, Any, str, Any] = blank.k, round(level, DECIMALS) + 0.0, "", None
        if blank.ebn0_db is None:
            place = blank.k, None, str(channel), float(f"{channel.crossover:.9g}")
        estimate = RarePoint(*place, floor=self._curve.floor)
        return Check(
            with_this_release(estimate), with_this_release(Point(*place, bursts=blank.bursts))
        )

    def _with(self, point: RarePoint, reading: Reading) -> RarePoint:
        least, point = point.least, _bounded(point, 0.0)
        count, rate = point.replicas, sum(reading.parts.values())
        fer = with_value(point.fer, point.fer_deviation, count, rate)
        ber = with_value(point.ber, point.ber_deviation, count, reading.bits / point.k)
        parts: dict[str, Any] = {
            x: with_value(getattr(point, x), 0, count, reading.parts[x])[0] for x in PARTS
        }
        masses = Counter(reading.weights)
        masses.update(
            {weight: share * point.fer * count for weight, share in point.weights.items()}
        )
        shares = {x: round(masses[x] / masses.total(), _SHARE_DECIMALS) for x in sorted(masses)}
        earlier = count * point.planted / math.sqrt(point.draws) if point.draws else 0.0
        norm = math.hypot(earlier, reading.planted_norm)
        point = replace(
            point,
            draws=((count + 1) * parts["planted"] / norm) ** 2 if norm else 0.0,
            replicas=count + 1,
            fer=fer[0],
            fer_deviation=fer[1],
            ber=ber[0],
            ber_deviation=ber[1],
            **parts,
            weights={weight: share for weight, share in shares.items() if share},
            apart=point.apart + float(reading.apart),
            apart_by_chance=point.apart_by_chance + float(reading.apart_by_chance),
            next_replica=self.next_replica,
        )
        return _bounded(point, least)


def _bounded(point: RarePoint, least: float) -> RarePoint:
    """The point with this bound. Its rates are the replicas' means, raised to it if need be."""
    fer = point._mean and max(point._mean, least)
    factor = fer / point.fer if point.fer else 1.0
    rates: dict[str, Any] = {
        name: factor * getattr(point, name) for name in ("ber", "fer_deviation", "ber_deviation")
    }
    return replace(point, least=least, fer=fer, **rates)
