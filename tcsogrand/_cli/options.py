"""Options that several commands share."""

import math
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar

import click

from _tcsogrand.names import BLOCK_DECODERS, COMPONENTS

Function = TypeVar("Function", bound=Callable[..., Any])

_OFF = "none"
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


def count(text: str) -> int:
    """A whole number, which may be written as 1e6."""
    value = _number(text)
    if not value.is_integer():
        raise ValueError(f"{text!r} is not a whole number")
    return int(value)


def duration(text: str) -> float:
    """Seconds, or a number followed by s, m, h or d."""
    unit = _SECONDS.get(text[-1:])
    try:
        return _number(text[:-1]) * unit if unit else _number(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a time such as 90s, 10m, 2h or 1d") from None


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ValueError(f"{text!r} is not a number")


def _scale(text: str) -> float | list[float]:
    values = [_number(part) for part in text.split(",")]
    return values if len(values) > 1 else values[0]


def _or_off(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda text: _OFF if text.lower() == _OFF else convert(text)


code_option = click.option(
    "--code",
    required=True,
    metavar="CODE",
    help='A notation such as "ebch(32,26)^2", or a matrix file.',
)
channel_option = click.option(
    "--channel",
    multiple=True,
    default=["awgn"],
    metavar="CHANNEL",
    help="The true channel.  [default: awgn]",
)
ebn0_option = click.option(
    "--ebn0", metavar="DB", help="start:step:stop (stop included), or a list: 1,1.5,2."
)
model_option = click.option(
    "--model", metavar="CHANNEL", help="What the decoder assumes, if not the true channel."
)
modulation_option = click.option(
    "--modulation",
    metavar="NAME",
    help="bpsk (default), qpsk, pam4, pam8, psk8, qam16, qam64, qam256, or points:X0,X1,... by "
    "label. Add :3gpp, :matlab or :802.11 for their labels.",
)
message_option = click.option(
    "--message", metavar="WHERE", help="Where a word has its message: first, last, or bits: 3:7,0."
)
seed_option = click.option("--seed", type=int, default=0, metavar="N", show_default=True)
component_option = click.option(
    "--component",
    metavar="NAME",
    help=f"At each check: {', '.join(COMPONENTS)}. Without it, an option of a component selects "
    "that one: --eta selects sogrand, which is slower than the default.  [default: suits the code]",
)
iterations_option = click.option(
    "--max-iterations", "--iterations", type=count, metavar="N", help="[default: 20]"
)
picture_option = click.option(
    "--out", required=True, type=Path, metavar="FILE", help="A .png, .svg or .pdf file."
)

_DECODER_OPTIONS = [
    click.option(
        "--decoder",
        metavar="NAME",
        help=f"iterative, window, {', '.join(BLOCK_DECODERS)}.  [default: suits the code]",
    ),
    component_option,
    click.option(
        "--schedule", metavar="NAME", help="layered (default), flooding, least-reliable-first."
    ),
    click.option(
        "--scale", type=_scale, metavar="X[,X...]", help="Extrinsic scale: one, or one a step."
    ),
    iterations_option,
    click.option(
        "--polish/--no-polish",
        default=None,
        help="Rescue stuck frames, and seek likelier codewords.  [default: on]",
    ),
    click.option(
        "--effort", type=_number, metavar="X", help="Retry X times as much.  [default: 1]"
    ),
    click.option("--passes", type=count, metavar="N", help="Over a stream.  [default: suits it]"),
    click.option(
        "--hard-passes", type=count, metavar="N", help="Bounded-distance ones after those."
    ),
    click.option("--weak-bits", type=count, metavar="P", help="For covered-sogrand."),
    click.option("--flips", type=count, metavar="T", help="For covered-sogrand."),
    click.option(
        "--listing", metavar="NAME", help="For covered-sogrand: table, algebraic or elimination."
    ),
    click.option(
        "--refine/--no-refine",
        default=None,
        help="Search a block on for its soft output, once its word is settled.  [default: off]",
    ),
    click.option(
        "--list-size", type=_or_off(count), metavar="N|none", help="Stop at this many codewords."
    ),
    click.option(
        "--eta", type=_or_off(_number), metavar="P|none", help="Stop at this missing-list estimate."
    ),
    click.option("--abandon", type=_number, metavar="P", help="Give up at this tail mass."),
    click.option("--max-queries", type=count, metavar="N", help="Query limit of a block."),
    click.option("--queries", type=count, metavar="N", help="Queries a block of vector-sogrand."),
    click.option("--block-size", type=count, metavar="B", help="For the block-product orderings."),
    click.option("--test-bits", type=count, metavar="P", help="For chase-pyndiah."),
    click.option("--alpha", type=_number, metavar="X", help="The normalisation of min-sum."),
    click.option("--beta", type=_number, metavar="X", help="The offset of min-sum."),
    click.option("--exact-stop/--no-exact-stop", default=None, help="Ordered or threshold search."),
    click.option(
        "--use-parity/--no-use-parity", default=None, help="Skip the odd words of an even code."
    ),
]


_LINK_OPTIONS = [
    code_option,
    channel_option,
    ebn0_option,
    click.option("--esn0", metavar="DB", help="The points as Es/N0 instead."),
    click.option(
        "--pre-fec-ber", metavar="P", help="Or as error rates before decoding: 2e-2,2.2e-2."
    ),
    modulation_option,
    model_option,
    click.option("--interleave", is_flag=True, help="Send in a random order, or in oFEC's own."),
]
_RUN_OPTIONS = [
    seed_option,
    click.option(
        "--out",
        type=Path,
        metavar="FILE.csv",
        help="The result file. Its curve is drawn beside it as FILE.png.",
    ),
    click.option(
        "--workers", type=count, metavar="N", help="Tasks at once.  [default: every core]"
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
]


def _adding(options: list[Any]) -> Callable[[Function], Function]:
    return lambda function: reduce(lambda inner, option: option(inner), options[::-1], function)


decoder_options = _adding(_DECODER_OPTIONS)
link_options = _adding(_LINK_OPTIONS)
run_options = _adding(_RUN_OPTIONS)


def raw_options(function: Function) -> Function:
    """Add the types of a raw input and of a raw output."""
    types = "int8, uint8, int16, float16, float32 (default), float64, complex64, or packed bits"
    out = "Write raw bits: uint8 (one a byte) or packed."
    function = click.option("--out-dtype", metavar="TYPE", help=out)(function)
    return click.option("--dtype", metavar="TYPE", help=f"Of a raw input: {types}.")(function)


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that the user has set, as keyword arguments; "none" turns a rule off."""
    return {
        name: None if value is _OFF else value
        for name, value in options.items()
        if value is not None
    }
