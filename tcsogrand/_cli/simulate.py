"""``tcsogrand simulate``."""

import logging
from pathlib import Path
from typing import Any

import click

import tcsogrand
from tcsogrand._cli import options
from tcsogrand._cli.options import count, duration


@click.command("simulate")
@options.code_option
@options.channel_option
@options.ebn0_option
@click.option("--esn0", metavar="DB", help="The points as Es/N0 instead.")
@click.option("--pre-fec-ber", metavar="P", help="Or as error rates before decoding: 2e-2,2.2e-2.")
@options.modulation_option
@options.model_option
@click.option("--interleave", is_flag=True, help="Send in a random order, or in oFEC's own.")
@click.option("--errors", type=count, metavar="N", help="End a point at this many frame errors.")
@click.option("--frames", "--max-frames", type=count, metavar="N", help="Or at this many frames.")
@click.option(
    "--time",
    "--max-time",
    "seconds",
    type=duration,
    metavar="T",
    help="Or after this long: 90s, 10m, 2h.",
)
@options.seed_option
@click.option(
    "--out",
    type=Path,
    metavar="FILE.csv",
    help="The result file. Its curve is drawn beside it as FILE.png.",
)
@click.option("--workers", type=count, metavar="N", help="Tasks at once.  [default: every core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@options.decoder_options
def command(out: Path | None, **settings: Any) -> None:
    """Measure error rates by Monte Carlo simulation.

    Without a limit, each point runs to 100 frame errors. The same command continues an interrupted
    run from its --out file, and higher limits or more points extend it. In a stream, a frame is a
    period and an error is a burst.

    \b
    Channels with an Eb/N0:
      awgn   gauss-markov:RHO   ar:A1,A2,...   isi:H0,H1,...   rayleigh   bsc
    Channels without one (give --channel once for each point):
      bsc:P   bec:P   markov:P01,P10   markov-table:P0,P1,...
      gilbert-elliott:TO_BAD,TO_GOOD,P_GOOD,P_BAD[,ORDER]

    \b
    Examples:
      tcsogrand simulate --code "ebch(32,26)^2" --channel gauss-markov:0.5 \\
          --ebn0 0:0.25:0.75 --errors 100 --seed 1 --out fer.csv
      tcsogrand simulate --code "ofec()" --modulation qam16 --pre-fec-ber 2.4e-2,2.5e-2 --time 20s
    """
    if settings["scheduler"] is not None:
        logging.disable(logging.ERROR)  # Dask logs tracebacks for what `simulate` says in a line.
    result = tcsogrand.simulate(out=out, progress=True, **options.given(settings))
    if out is not None:
        # In rho_0.5 and rho_0.7 the dot starts no ending, and they must not share a picture.
        picture = out.with_suffix(".png") if out.suffix[1:].isalpha() else Path(f"{out}.png")
        tcsogrand.plot(result, picture)
        click.echo(f"Wrote {out} and {picture}", err=True)
