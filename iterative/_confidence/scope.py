"""Whether a decoder and its frames are like those that its `p_correct` was fitted on."""

from collections.abc import Sequence
from typing import NamedTuple

from iterative._confidence.calibration import Calibration, input_name
from iterative._polish import law
from iterative._polish.batch import Batch

# From this length on, long bursts in several rows make wrong words that no search of ours finds.
_LONG_IN_BURSTS = 900
_REMEDY = "decoder.calibrated(channel) fits it to a decoder and its input"


class Scope(NamedTuple):
    """A decoder at the time of a result."""

    departures: tuple[str, ...]  # its settings that the law has not seen
    calibration: Calibration | None
    max_iterations: int
    polish: bool
    by_hand: bool  # whether the frames have taken other steps than the decoder's own

    def caveat(self, batches: Sequence[Batch]) -> str:
        """Why the soft output of these frames may be off, and what to do. Empty if it is not."""
        if self.by_hand:
            return (
                "p_correct may be off by several times, since it was not fitted on steps taken by "
                f"hand; give them to a decoder as its schedule, and {_REMEDY}"
            )
        unseen = self._beyond(self.calibration, batches) if self.calibration else self._new(batches)
        if not unseen:
            return ""
        return f"p_correct may be off by several times, since {unseen}; {_REMEDY}"

    def _beyond(self, calibration: Calibration, batches: Sequence[Batch]) -> str:
        if (self.max_iterations, self.polish) != (calibration.max_iterations, calibration.polish):
            return "max_iterations or polish has changed after the calibration"
        inputs = [input_name(batch.received) for batch in batches if len(batch.received)]
        if inputs and set(inputs).isdisjoint(calibration.inputs):
            return f"it was calibrated on {' and '.join(calibration.inputs)}, not on {inputs[0]}"
        return ""

    def _new(self, batches: Sequence[Batch]) -> str:
        code, n = batches[0].nearness, batches[0].n
        bursts = any(batch.received.has_bursts for batch in batches)
        frames = {
            f"frames of over {law.LONGEST:,} bits": n > law.LONGEST,
            "a code whose distance is only guessed": code.checks and not code.found_lightest,
            f"memory of an order above {law.HIGHEST_ORDER}": (
                batches[0].received.order > law.HIGHEST_ORDER
            ),
            f"binary bursts in {_LONG_IN_BURSTS} bits or more": bursts and n >= _LONG_IN_BURSTS,
        }
        unseen = [*self.departures, *(name for name, holds in frames.items() if holds)]
        return f"its law was not fitted on {' or on '.join(unseen)}" if unseen else ""
