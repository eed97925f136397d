"""Schedules by name, as lists of steps, or as callables."""

import inspect
from collections.abc import Callable, Hashable, Iterable

import numpy as np

from _tcsogrand.arguments import Integers
from iterative._engine.layout import Layout
from iterative._scheduled.least_reliable import LeastReliableFirst
from iterative._scheduled.schedule import CompiledSchedule
from iterative._state import Checks, DecoderState

Chooser = Callable[[DecoderState], Checks | None]
Schedule = str | Iterable[Iterable[Hashable]] | Chooser


def resolve(layout: Layout, schedule: Schedule) -> tuple[list[Integers], Chooser | None]:
    """The check numbers of each step of one iteration, and the callable if there is one.

    A callable comes with the layers of the graph.
    """
    if isinstance(schedule, type):
        raise ValueError(f"schedule is a class; pass an instance, as in {schedule.__name__}()")
    order = np.argsort(layout.layers, kind="stable")
    layers = np.split(order, np.cumsum(np.bincount(layout.layers))[:-1])
    named: dict[str, tuple[list[Integers], Chooser | None]] = {
        "layered": (layers, None),
        "flooding": ([np.arange(len(order))], None),
        "least-reliable-first": (layers, LeastReliableFirst()),
    }
    if callable(schedule):
        _check_takes_a_state(schedule)
        return layers, schedule
    if isinstance(schedule, str) and schedule in named:
        return named[schedule]
    if isinstance(schedule, str) or not isinstance(schedule, Iterable):
        raise ValueError(
            f"unknown schedule {schedule!r}; use {', '.join(map(repr, named))}, a list of lists "
            "of check nodes, or a callable"
        )
    steps = [indices for indices in map(layout.indices, schedule) if indices.size]
    if not steps:
        raise ValueError("the schedule names no check; give a list of lists of check nodes")
    return steps, None


def in_compiled_form(chooser: Chooser) -> CompiledSchedule | None:
    """A callable as the compiled loop can follow it, unless it has to run in Python."""
    if isinstance(chooser, LeastReliableFirst):
        return chooser._compiled if type(chooser).__call__ is LeastReliableFirst.__call__ else None
    return chooser if isinstance(chooser, CompiledSchedule) else None


def _check_takes_a_state(chooser: Chooser) -> None:
    try:
        inspect.signature(chooser, follow_wrapped=False).bind("state")
    except TypeError:
        raise ValueError(
            "a schedule in Python takes one argument, the state; give a function of "
            "(frame, chosen) to iterative.compiled_schedule first"
        ) from None
    except ValueError:  # A callable written in C may have no signature.
        pass
