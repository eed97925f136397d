"""The command line: one module a command, each a shell over a function of the package.

A command imports what it needs when it runs, so that --help stays quick. It reports bad input by
raising ValueError.
"""

import sys
from collections import Counter
from collections.abc import Sequence
from typing import Any

import click

from _tcsogrand import __version__
from tcsogrand._cli import decode, encode, exit, info, plot, rare, reproduce, simulate
from tcsogrand._cli.reporting import exit_status


class _Commands(click.Group):
    """Of an option that is given twice, click keeps the last without a word."""

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if command is not None:
            parser = command.make_parser(click.Context(command, resilient_parsing=True))
            for option, count in Counter(parser.parse_args(list(rest))[2]).items():
                if count > 1 and not option.multiple:
                    repeated = f"{option.opts[0]} is given {count} times"
                    if option.name == "code":
                        raise click.UsageError(f"{repeated}; run one command for each code")
                    click.echo(f"tcsogrand: warning: {repeated}, and the last counts", err=True)
        return name, command, rest


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__)
def cli() -> None:
    """Tail-Calibrated SOGRAND: simulate and decode short codes, product codes and GLDPC codes.

    \b
    Example:
      tcsogrand simulate --code "ebch(32,26)^2" --ebn0 1.5:0.25:2.5 --out fer.csv
    """


for _module in (simulate, rare, plot, exit, decode, encode, info, reproduce):
    cli.add_command(_module.command)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line and exit."""
    sys.exit(exit_status(lambda: cli.main(arguments, "tcsogrand", standalone_mode=False)))
