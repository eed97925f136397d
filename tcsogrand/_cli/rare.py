"""``tcsogrand rare``."""

from pathlib import Path
from typing import Any

import click

import tcsogrand
from tcsogrand._cli import options
from tcsogrand._cli.options import count, duration
from tcsogrand._cli.simulate import run_and_draw


@click.command("rare")
@options.link_options
@click.option(
    "--time", "seconds", type=duration, metavar="T", help="End the curve after this long: 90s, 10m."
)
@click.option("--replicas", type=count, metavar="N", help="Or after this many replicas.")
@click.option(
    "--particles", type=count, metavar="N", help="Of a replica.  [default: 64; streams 32]"
)
@click.option("--failures", type=Path, metavar="FOLDER", help="Save failing frames for decode.")
@options.run_options
@options.decoder_options
def command(**settings: Any) -> None:
    """Estimate error rates that are too low to count, down to 1e-15 and beyond.

    Splitting follows the waterfall, and planting light words finds the floor. Each replica
    estimates the whole curve, and their spread gives the intervals. Without a limit it runs 16. The
    same command continues an interrupted run from its --out file. Channels are those of simulate.

    \b
    Example:
      tcsogrand rare --code "ebch(64,51)^2" --ebn0 1.75:0.25:3.5 --time 5m --seed 1 --out deep.csv
    """
    run_and_draw(tcsogrand.simulate_rare, **settings)
