"""What every command says about failures and warnings."""

import warnings
from collections.abc import Callable
from typing import Any

import click

_INTERRUPTED = 130


def exit_status(run: Callable[[], Any]) -> int:
    """Call `run`, and turn a failure that is not a bug into one line and an exit status."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            status = run()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return error.exit_code
    except click.ClickException as error:
        return _fail(error.format_message(), error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted", _INTERRUPTED)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}")
    except MemoryError:
        return _fail("out of memory; use fewer --workers or a smaller code")
    except ValueError as error:
        return _fail(str(error))
    return status if isinstance(status, int) else 0


def _fail(message: str, status: int = 1) -> int:
    _say(message)
    return status


def _say(message: str) -> None:
    click.echo(f"tcsogrand: {' '.join(message.split())}", err=True)
