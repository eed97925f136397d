"""Saving figures, and the text on them."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from _tcsogrand.files.atomic import atomic_write
from _tcsogrand.files.text import readable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def picture_format(path: str | os.PathLike[str]) -> str:
    """The format that the ending of `path` names."""
    ending = Path(path).suffix.lower()
    if ending not in (".png", ".svg", ".pdf"):
        raise ValueError(f"cannot draw {os.fspath(path)}; name a .png, .svg or .pdf file")
    return ending[1:]


def literal(text: str) -> str:
    """Text that matplotlib draws as it is, even a file's name with $ or in a legacy code page."""
    return readable(text).encode(errors="replace").decode().replace("$", r"\$")


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Save `figure` in one step."""
    kind = picture_format(path)
    with atomic_write(path) as file:
        figure.savefig(file, format=kind, dpi=150)
