"""A batch after message passing: its words, what lies around each, and how sure each is."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.simd import Rows
from _tcsogrand.threads import run_in_pieces
from iterative._engine.channel import Received
from iterative._engine.frame import CONVERGED, EMPTY, QUERIES, UPDATES
from iterative._engine.loop import Decisions
from iterative._engine.memory import Memory
from iterative._polish import risk
from iterative._polish.nearness import Nearness
from iterative._polish.neighbours import MOST_WEAK_BITS
from iterative._polish.survey import (
    LISTED,
    SEEDS,
    USUAL_CORNERS,
    WEAK_BITS,
    Frames,
    Retries,
    new_frames,
    no_retries,
    survey,
)
from iterative._tuning import Tuning

_SLOWEST = 20  # iterations. A slower frame gets no longer search.


class Batch:
    """Only the stages of polishing change `out`.

    Attributes:
        iterations: those to each frame's convergence, as a layered schedule counts them.
        app: the APP at that moment. Later iterations entrench a wrong word, and hide its weak bits.
        searched: the `p_correct` of a frame that the block search has decoded, and else NaN.
    """

    def __init__(
        self,
        nearness: Nearness,
        tuning: Tuning,
        received: Received,
        memory: Memory,
        out: Decisions,
        iterations: Reals,
        settled: Rows | None,
    ) -> None:
        self.nearness, self.tuning, self.received, self.out = nearness, tuning, received, out
        self.iterations = np.where(self.converged, iterations, np.inf)
        self.app = out.app if settled is None else settled
        self.searched = np.full(len(iterations), np.nan)
        self.n, self._memory = out.word.shape[1], memory
        self._frames: Frames | None = None
        self._assessment: risk.Assessment | None = None  # until the next survey

    @property
    def converged(self) -> NDArray[np.bool_]:
        return self.out.counts[:, CONVERGED] > 0

    @property
    def frames(self) -> Frames:
        """The frames with their survey. If they were not polished, it moves none of them."""
        return self._frames or self.survey_all(move=False)

    @property
    def assessment(self) -> risk.Assessment:
        """What the confidence law knows of each frame, and makes of it."""
        if self._assessment is None:
            code, received, findings = self.nearness, self.received, self.frames.findings
            setting = risk.Setting(
                self.n,
                code.checks,
                len(code.code.axes.lengths),
                *code.lightest,
                received.order > 0,
                len(received.table) > 0,
                received.has_bursts,
            )
            self._assessment = risk.assess(findings, self.iterations, setting)
        return self._assessment

    def missing_weight(self) -> Reals:
        """Of the codewords that each frame's list lacks, relative to its word."""
        if np.isnan(self.searched).all():
            return self.assessment.missing
        stated = (1 / self.searched - 1 - self.frames.findings[:, LISTED]).clip(0)
        return np.where(np.isnan(stated), self.assessment.missing, stated)

    def spend(self, rows: Integers, tried: Decisions) -> None:
        """Add the work of other runs to that of these frames."""
        for slot in UPDATES, QUERIES, EMPTY:
            np.add.at(self.out.counts[:, slot], rows, tried.counts[:, slot])

    def adopt(self, rows: Integers, word: NDArray[np.uint8], app: Rows) -> None:
        """Give these stuck frames a codeword."""
        self.out.word[rows], self.out.app[rows], self.app[rows] = word, app, app
        self.out.counts[rows, CONVERGED] = 1

    def survey_all(self, *, move: bool, effort: float = 1) -> Frames:
        """List the neighbours of each converged frame, and perhaps `move` it to the best."""
        tuning, code, more = self.tuning, self.nearness, max(effort, 1)
        iterations = np.minimum(self.iterations, _SLOWEST)
        slow, few = self._elimination()
        heavy = tuning.seeds_by_distance * max(code.lightest[0] - tuning.eliminated_weight, 0)
        least = int(min(heavy, tuning.most_seeds_by_distance))
        least += int(tuning.seeds_with_bursts) if len(self._memory.table) else 0
        rate, late = (
            more * tuning.seeds_by_size * code.lines,
            np.maximum(iterations - slow / more, 0),
        )
        work = np.empty((len(iterations), 3), np.int64)
        work[:, WEAK_BITS] = np.where(late, MOST_WEAK_BITS, few)
        work[:, SEEDS] = rate * iterations + tuning.seeds_if_slow * late + least
        work[:, USUAL_CORNERS] = tuning.usual_corners + tuning.chance_corners * code.chance_corners
        limit = code.checks * math.log(2)
        self._frames = frames = new_frames(
            self.received.start, self.out.word, self.app, work, limit
        )
        self.survey(no_retries(frames, np.flatnonzero(self.converged)), move=move)
        return frames

    def _elimination(self) -> tuple[float, int]:
        """The iterations after which a frame gets a long one, and the weak bits of the others."""
        tuning, code = self.tuning, self.nearness
        if len(code.code.axes.lengths):
            slow = tuning.slow_with_memory if self._memory.node else tuning.slow_after
            return slow, int(tuning.few_weak_bits)
        light = code.lightest[0] <= tuning.light_weight
        share = min(tuning.light_share * self.n, tuning.light_weak_bits) if light else 0
        return tuning.slow_in_graphs, int(max(share, tuning.few_weak_bits))

    def survey(self, retries: Retries, *, move: bool) -> None:
        """Survey some frames again, with the codewords of their retries."""
        piece = partial(survey, self.nearness.code, self._memory, self.frames, retries, move)
        run_in_pieces(piece, len(retries.numbers), self.n // 8 + 1)
        self._assessment = None
