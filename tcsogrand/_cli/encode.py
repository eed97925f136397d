"""``tcsogrand encode``."""

from typing import Any

import click

import tcsogrand
from tcsogrand._cli.options import code_option, given, message_option, raw_options


@click.command("encode")
@click.argument("messages")
@code_option
@click.option("--out", metavar="FILE", help="The codewords.  [default: standard output]")
@click.option("--all-bits", is_flag=True, help="Keep the punctured and shortened bits.")
@message_option
@raw_options
@click.option("--columns", is_flag=True, help="Messages are columns.")
def command(**options: Any) -> None:
    """Encode MESSAGES, a file with k bits a row.

    Files are .npy, .mat, raw (.f32, .bin, .u8), .hex or text, as their names say.

    \b
    Example:
      tcsogrand encode --code "ebch(32,26)^2" messages.csv --out codewords.csv
    """
    tcsogrand.encode(**given(options))
