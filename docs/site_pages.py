"""The MkDocs hook for the site's pages that are no files here: README, examples and reference."""

import re
from importlib import import_module
from pathlib import Path

import click
import griffe
from mkdocs.structure.files import File

from tcsogrand._cli import cli

ROOT = Path(__file__).parents[1]
# Built-in parts that are written on the public interface, and are shown among the examples.
BUILT_IN = [
    "siso/_rules/min_sum.py",
    "siso/_rules/chase_rule.py",
    "iterative/_scheduled/least_reliable.py",
]


class FencedDoctests(griffe.Extension):
    """Markdown would take a doctest for a quotation."""

    def on_instance(self, *, obj, **_):
        if text := obj.docstring:
            text.value = re.sub(r"(?m)^>>> .*(\n.+)*", "```pycon\n\\g<0>\n```", text.value)


def on_files(files, config):
    pages = {
        "index.md": (ROOT / "README.md").read_text(encoding="utf-8").replace("](docs/", "]("),
        "examples.md": _examples(),
        "reference/commands.md": _commands(),
        **{f"reference/{x}.md": _reference(x) for x in ("codes", "siso", "iterative", "tcsogrand")},
    }
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    for name in "LICENSE", "CITATION.cff":
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))
    return files


def on_page_markdown(markdown, **_):
    return re.sub(r"\]\((?:\w+/|\.\./)+(\w+)\.py\)", r"](examples.md#\1py)", markdown)


def _reference(name):
    package = import_module(name)
    entries = [f"::: {name}.{each}" for each in sorted(package.__all__, key=str.lower)]
    return "\n\n".join([f"# `{name}`", package.__doc__, *entries])


def _examples():
    paths = [*sorted((ROOT / "examples").glob("*.py")), *(ROOT / name for name in BUILT_IN)]
    return _listings("Examples", "python", {x.name: x.read_text(encoding="utf-8") for x in paths})


def _commands():
    top = click.Context(cli, info_name="tcsogrand", terminal_width=84)
    helps = {x: click.Context(each, top, x).get_help() for x, each in cli.commands.items()}
    return _listings("Commands", "text", helps)


def _listings(title, language, texts):
    parts = [f"## {name}\n\n```{language}\n{text.rstrip()}\n```" for name, text in texts.items()]
    return "\n\n".join([f"# {title}", *parts])
