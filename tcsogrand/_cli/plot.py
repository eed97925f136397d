"""``tcsogrand plot``."""

from pathlib import Path
from typing import Any

import click

import tcsogrand
from tcsogrand._cli.options import picture_option


@click.command("plot")
@click.argument("results", nargs=-1, required=True, type=Path)
@picture_option
@click.option("--label", "labels", multiple=True, help="A curve's name; once for each file.")
@click.option("--title", help="[default: the settings that the curves share]")
@click.option("--ber", is_flag=True, help="Add the bit error rates.")
@click.option("--ml-bound", is_flag=True, help="Add the maximum-likelihood lower bound.")
@click.option(
    "--bounds", is_flag=True, help="Add the bounds on any code of this size, and the union term."
)
@click.option("--axis", metavar="NAME", help="ebn0, esn0 or pre-fec-ber.  [default: as simulated]")
def command(results: tuple[Path, ...], labels: tuple[str, ...], **options: Any) -> None:
    """Overlay result files of simulate and rare, with their 95% intervals.

    \b
    Example:
      tcsogrand plot matched.csv memoryless.csv --ml-bound --out gain.pdf
    """
    tcsogrand.plot(results, labels=labels or None, **options)
