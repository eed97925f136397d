"""``tcsogrand decode``."""

from typing import Any

import click

import tcsogrand
from _tcsogrand.notices import silenced
from tcsogrand._cli.options import (
    code_option,
    decoder_options,
    given,
    message_option,
    modulation_option,
    raw_options,
)


@click.command("decode")
@click.argument("capture")
@code_option
@click.option("--out", metavar="FILE", help="The messages.  [default: standard output]")
@click.option("--soft", metavar="FILE", help="The a posteriori LLR of every code bit.")
@click.option("--status", metavar="FILE.csv", help="Whether each frame is to be trusted.")
@click.option("--prior", metavar="FILE", help="A priori LLRs: one row a frame, or one for all.")
@click.option(
    "--syndrome", metavar="FILE", help="H times each word: one row a frame, or rows that repeat."
)
@click.option("--words", metavar="FILE", help="The decoded words, all n bits.")
@click.option(
    "--model",
    "--channel",
    metavar="CHANNEL",
    help="CAPTURE holds samples from this channel, such as gauss-markov:0.5. What is not given is "
    "estimated: awgn, gauss-markov, ar:order=2, isi:taps=3.",
)
@click.option("--sigma", type=float, help="The noise deviation of samples of unit amplitude.")
@click.option("--ebn0", type=float, metavar="DB", help="Or their Eb/N0.")
@click.option(
    "--flip-sign",
    "--sionna",
    is_flag=True,
    help="Positive means 1, as in Sionna: in CAPTURE, --prior and --soft.",
)
@modulation_option
@raw_options
@click.option("--offset", type=float, help="Subtract this from each value.  [uint8: 128]")
@click.option("--gain", type=float, help="Then multiply by this.")
@click.option("--iq", is_flag=True, help="The values are I and Q in turn, though I alone is used.")
@click.option("--swap-iq", is_flag=True, help="I and Q are swapped.")
@click.option("--conjugate", is_flag=True, help="Q has the opposite sign.")
@click.option("--bit-order", metavar="ORDER", help="reversed, lsb-bytes or lsb-symbols.")
@click.option(
    "--skip",
    type=int,
    metavar="N",
    help="Samples before the first frame. An unfinished last frame is then dropped.",
)
@click.option("--columns/--rows", default=None, help="Whether frames are columns.  [default: rows]")
@message_option
@click.option("--message-order", metavar="ORDER", help="Write messages reversed, or as lsb-bytes.")
@click.option("--calibrated", is_flag=True, help="Write LLRs that come true to --soft.")
@click.option("--calibrate", is_flag=True, help="First fit p_correct to this decoder and capture.")
@click.option("--midstream", is_flag=True, help="A stream's capture lacks its first periods.")
@decoder_options
def command(**options: Any) -> None:
    """Decode CAPTURE, a file of LLRs log P(0)/P(1) or of samples, one frame a row.

    Files are .npy, .mat, .wav, SigMF, raw (.f32, .cf32, .sc16, .cu8, .bin, or any with --dtype),
    .hex or text, as their names say. FILE:NAME picks a variable or a column.

    \b
    Examples:
      tcsogrand decode --code "ebch(32,26)^2" llr.npy --out messages.csv --status status.csv
      tcsogrand decode --code "ebch(32,26)^2" adc.bin --dtype int8 --model gauss-markov
    """
    with silenced(text="does not fit its code"), silenced(text="may be off"):  # The report says it.
        report = tcsogrand.decode(**given(options))
    click.echo(report, err=True)
