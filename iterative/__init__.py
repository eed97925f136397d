"""Many blocks: message passing on Tanner graphs and streams, its schedules, and EXIT analysis."""

from _tcsogrand import __version__ as __version__
from iterative._confidence.misfit import CalibrationWarning
from iterative._decoder import IterativeDecoder
from iterative._exit.curves import ExitCurve, ExitTrajectory, exit_curve, exit_trajectory
from iterative._exit.information import mutual_information
from iterative._result import IterativeResult
from iterative._scheduled.largest import choose_largest
from iterative._scheduled.least_reliable import LeastReliableFirst
from iterative._scheduled.schedule import compiled_schedule
from iterative._state import CheckOutput, DecoderState
from iterative._window.decoder import WindowDecoder
from iterative._window.result import StreamResult
from iterative._window.stream import Stream

__all__ = [
    "CalibrationWarning",
    "CheckOutput",
    "DecoderState",
    "ExitCurve",
    "ExitTrajectory",
    "IterativeDecoder",
    "IterativeResult",
    "LeastReliableFirst",
    "Stream",
    "StreamResult",
    "WindowDecoder",
    "choose_largest",
    "compiled_schedule",
    "exit_curve",
    "exit_trajectory",
    "mutual_information",
]
