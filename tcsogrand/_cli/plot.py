"""``tcsogrand plot``."""

from pathlib import Path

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
@click.option("--axis", metavar="NAME", help="ebn0, esn0 or pre-fec-ber.  [default: as simulated]")
def command(
    results: tuple[Path, ...],
    out: Path,
    labels: tuple[str, ...],
    title: str | None,
    ber: bool,
    ml_bound: bool,
    axis: str | None,
) -> None:
    """Overlay result files, with their 95% intervals.

    \b
    Example:
      tcsogrand plot matched.csv memoryless.csv --ml-bound --out gain.pdf
    """
    tcsogrand.plot(
        results, out, labels=labels or None, title=title, ber=ber, ml_bound=ml_bound, axis=axis
    )
