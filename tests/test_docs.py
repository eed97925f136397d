"""The manual is true: its examples run, its commands parse, and its links and names exist."""

import importlib
import inspect
import pkgutil
import re
import shlex
from importlib.resources import files
from pathlib import Path

import matplotlib
import pytest

from tcsogrand._cli import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PACKAGES = ["codes", "siso", "siso.lanes", "iterative", "tcsogrand"]


def find(pattern, page):
    return re.findall(pattern, page.read_text(encoding="utf-8"), flags=re.MULTILINE)


def examples(page):
    return find(r"^```python\n((?:.*\n)*?)```", page)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.stem)
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(examples(page)), page.name, "exec"), {"__name__": "__main__"})


def test_every_command_shown_has_valid_options():
    pattern = r"(?:^ *|bin/)tcsogrand ([a-z]+ .*)"
    lines = [shlex.split(line, comments=True) for page in PAGES for line in find(pattern, page)]
    assert len(lines) > 10
    for name, *arguments in lines:
        parameters = cli.commands[name].params
        known = {flag for each in parameters for flag in (*each.opts, *each.secondary_opts)}
        assert {each for each in arguments if each.startswith("--")} <= known


def installed(path):
    """A file of a package is sought where that is installed, since its source may be gone."""
    package, *rest = path.resolve().relative_to(ROOT.resolve()).parts
    return files(package).joinpath(*rest) if package in PACKAGES else path


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target, anchor in find(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page):
            path = installed(page.parent / target) if target else page
            assert path.exists(), f"{page.name} links to {target}"
            if anchor:
                headings = [re.sub(r"[^\w -]", "", each) for each in find(r"^#+ (.*)", path)]
                assert anchor in [each.lower().replace(" ", "-") for each in headings]


def test_every_dotted_name_exists():
    pattern = rf"`(_tcsogrand|{'|'.join(PACKAGES)})\.(?!py\b)([\w.]*\w)"
    for page in PAGES:
        for package, path in find(pattern, page):
            pkgutil.resolve_name(f"{package}.{path}")


@pytest.mark.parametrize("name", PACKAGES)
def test_every_public_name_has_a_docstring(name):
    package = importlib.import_module(name)
    for public in (getattr(package, each) for each in package.__all__):
        assert inspect.getdoc(public), public
        for member, value in vars(public).items() if inspect.isclass(public) else ():
            if not member.startswith("_") and (inspect.isroutine(value) or type(value) is property):
                assert inspect.getdoc(getattr(public, member)), (public, member)
