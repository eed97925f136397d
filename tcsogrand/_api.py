"""The public names of the package, which `tcsogrand/__init__.py` loads on first use."""

from tcsogrand._calibration.bins import Calibration, bit_calibration, block_calibration, list_misses
from tcsogrand._captures.decode import CaptureReport, decode
from tcsogrand._captures.encode import encode
from tcsogrand._channels.base import Channel, Received, noise_sigma
from tcsogrand._channels.binary import BinaryMarkov, BinarySymmetric, GilbertElliott
from tcsogrand._channels.gaussian import AWGN, ISI, Autoregressive, GaussMarkov, Rayleigh
from tcsogrand._channels.interleaver import RandomInterleaver
from tcsogrand._channels.notation import parse_channel
from tcsogrand._decoders import make_decoder
from tcsogrand._info import info
from tcsogrand._intervals import wilson_interval
from tcsogrand._paper.comparison import Comparison
from tcsogrand._paper.reproduce import Reproduction, paper_experiments, reproduce
from tcsogrand._plots.curves import plot
from tcsogrand._plots.exit_chart import exit_chart
from tcsogrand._runs.point import Point, Settings
from tcsogrand._runs.result import Result
from tcsogrand._runs.result_file import load_result, save_result
from tcsogrand._runs.simulate import simulate

__all__ = [
    "AWGN",
    "ISI",
    "Autoregressive",
    "BinaryMarkov",
    "BinarySymmetric",
    "Calibration",
    "CaptureReport",
    "Channel",
    "Comparison",
    "GaussMarkov",
    "GilbertElliott",
    "Point",
    "RandomInterleaver",
    "Rayleigh",
    "Received",
    "Reproduction",
    "Result",
    "Settings",
    "bit_calibration",
    "block_calibration",
    "decode",
    "encode",
    "exit_chart",
    "info",
    "list_misses",
    "load_result",
    "make_decoder",
    "noise_sigma",
    "paper_experiments",
    "parse_channel",
    "plot",
    "reproduce",
    "save_result",
    "simulate",
    "wilson_interval",
]
