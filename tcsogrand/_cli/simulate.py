"""``tcsogrand simulate``."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import tcsogrand
from tcsogrand._cli import options
from tcsogrand._cli.options import count, duration


@click.command("simulate")
@options.link_options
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
@options.run_options
@options.decoder_options
def command(**settings: Any) -> None:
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
    run_and_draw(tcsogrand.simulate, **settings)


def run_and_draw(run: Callable[..., Any], out: Path | None, **settings: Any) -> None:
    """Run a curve, and draw it beside its file."""
    if settings["scheduler"] is not None:
        logging.disable(logging.ERROR)  # Dask logs tracebacks for what `simulate` says in a line.
    result = run(out=out, progress=True, **options.given(settings))
    if out is not None:
        # In rho_0.5 and rho_0.7 the dot starts no ending, and they must not share a picture.
        picture = out.with_suffix(".png") if out.suffix[1:].isalpha() else Path(f"{out}.png")
        tcsogrand.plot(result, picture)
        click.echo(f"Wrote {out} and {picture}", err=True)
