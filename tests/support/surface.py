"""The public surface as data. At a release, run this file to record it in tests/releases."""

import dataclasses
import importlib
import inspect
import json

from tcsogrand._cli import cli

PACKAGES = ["codes", "siso", "siso.lanes", "iterative", "tcsogrand"]
PROTOCOLS = ["__array__", "__call__", "__getitem__", "__iter__", "__len__"]


def parameters(function):
    """Each parameter as [name, kind] or [name, kind, default]. Empty for what is not a function."""
    if not (inspect.isclass(function) or inspect.isroutine(function)):
        return []
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # A cached property passes for a routine.
        return []
    return [
        [each.name, each.kind.name, *([] if each.default is each.empty else [repr(each.default)])]
        for each in listed
    ]


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in names if not name.startswith("_") or name in PROTOCOLS)


def surface():
    """The parameters of every public name, and the flags of every command."""
    found = {}
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            found[path] = parameters(value)
            for member in members(value) if inspect.isclass(value) else ():
                found[f"{path}.{member}"] = parameters(getattr(value, member, None))
    for name, command in cli.commands.items():
        for option in command.params:
            kind = "FLAG" if getattr(option, "is_flag", False) else option.param_type_name.upper()
            for flag in (*option.opts, *option.secondary_opts):
                found[f"tcsogrand {name} {flag}"] = [[flag, kind]]
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
