"""Running things: channels, Monte Carlo simulation, result files, plots and captures."""

from importlib import import_module
from typing import TYPE_CHECKING

from _tcsogrand import __version__ as __version__

if TYPE_CHECKING:
    from tcsogrand._api import *  # noqa: F403
else:
    # The names load on first use, so that `tcsogrand --help` does not wait for numba.
    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_"):
            api = import_module("tcsogrand._api")
            if name in ("__all__", *api.__all__):
                return getattr(api, name)
        raise AttributeError(f"module 'tcsogrand' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __getattr__("__all__")
