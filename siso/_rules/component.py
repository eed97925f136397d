"""A component that is made from a plain function."""

import inspect
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba import types
from numpy.typing import ArrayLike

import codes
from _tcsogrand.arguments import as_weights
from _tcsogrand.user_code.function import UserFunction
from _tcsogrand.user_code.snapshot import digest
from siso._lanes.mode import in_lanes
from siso._models.blocks import Blocks
from siso._models.energy import Energy, as_energy
from siso._protocol.cosets import BlockDecoder
from siso._protocol.equalised import equalised
from siso._protocol.lane_batch import run_in_lanes, unbounded
from siso._protocol.lanes import LANE_ARGUMENTS, LaneComponent, Request
from siso._protocol.membership import check_linear_component
from siso._protocol.output import SoftOutput, soft_output
from siso._rules.entries import EXTRAS, all_lanes, each_lane
from siso._rules.tables import as_table, packed, types_of

_DIGITS = 16  # of a digest, in a result file


class Rule:
    """A function with its tables. It is compiled when its kernel is first asked for."""

    def __init__(
        self, function: Any, tables: Sequence[Any], lanes: bool, scale: Sequence[float] | None
    ) -> None:
        self.function, self.lanes = UserFunction(function, "rule"), lanes
        self.scale = None if scale is None else tuple(scale)
        names = _parameters(self.function, len(tables))
        self.extras = tuple(names[2 + len(tables) :])
        self.tables = [
            as_table(table, f"the table {name} of {self.function.title}", lanes)
            for table, name in zip(tables, names[2:], strict=False)
        ]

    @property
    def counts_work(self) -> bool:
        """Whether a user's function returns its work. It has to be compiled to tell."""
        entry: Any = self.kernel().function
        results = (each.return_type for each in entry.compiled.nopython_signatures)
        return any(isinstance(each, types.BaseTuple) for each in results)

    def kernel(self) -> LaneComponent:
        around, before = all_lanes if self.lanes else each_lane, in_lanes.set(self.lanes)
        try:
            entry = self.function.entry(around, LANE_ARGUMENTS, types_of(self.tables), self.extras)
        finally:
            in_lanes.reset(before)
        steady = 0 if "progress" in self.extras else math.inf
        return LaneComponent(entry, packed(self.tables), np.empty(0), self.scale, steady=steady)


def _parameters(function: UserFunction, tables: int) -> list[str]:
    """The names of the arguments that a rule is to get."""
    listed = inspect.signature(function.plain).parameters.values()
    names = [x.name for x in listed if x.kind in (x.POSITIONAL_ONLY, x.POSITIONAL_OR_KEYWORD)]
    if any(x.kind == x.VAR_POSITIONAL for x in listed) and len(names) <= 2 + tables:
        return [*names, *(f"number {i - 1}" for i in range(len(names), 2 + tables))]
    needed = len(names) - len(function.plain.__defaults__ or ())
    rest = list(itertools.takewhile(EXTRAS.__contains__, names[2 + tables :]))
    if not needed <= 2 + tables + len(rest) <= len(names):
        raise ValueError(
            f"{function.title} takes ({', '.join(names)}), but it was given {tables} "
            f"table{'s' * (tables != 1)}; it must take llr, out, one argument for each table, and "
            f"then at most {' and '.join(EXTRAS)}"
        )
    return names[: 2 + tables + len(rest)]


class RuleDecoder(BlockDecoder[SoftOutput]):
    """A decoder that runs a `Rule`. Its `word` is the signs of `app`."""

    def __init__(self, code: codes.LinearCode | codes.Coset) -> None:
        self.code = self._linear_part(code)
        check_linear_component(self.code, self)

    _rule: Rule

    def _lane_kernel(self, request: Request) -> LaneComponent:
        form = self._rule.kernel()
        return equalised(form) if request.order and "costs" not in self._rule.extras else form

    def _decode_in_code(self, channel: Energy | ArrayLike, prior: ArrayLike | None) -> SoftOutput:
        blocks = Blocks(as_energy(channel, self.code.n), prior)
        llr = blocks.energy._in_code_order(blocks.marginals())
        with_memory = "costs" in self._rule.extras and blocks.positions is None
        given = blocks if with_memory else Blocks(Energy.from_llr(llr), None)
        out = run_in_lanes(self._rule.kernel(), given)
        app = llr + unbounded(out.code_extrinsic)
        word = (app < 0).view(np.uint8)
        return soft_output(
            blocks,
            word=blocks.in_sent_order(word),
            found=self.code.contains(word),
            app=blocks.in_sent_order(app),
            p_miss=out.p_miss,
            p_correct=None,
            queries=out.queries,
        )


class CompiledRule(RuleDecoder):
    """What `compiled` returns. `rule` is a name, with a digest of all that the rule reads."""

    def __init__(
        self, code: codes.LinearCode | codes.Coset, _rule: Rule, _unit: str | None
    ) -> None:
        super().__init__(code)
        self._rule, self._unit = _rule, _unit
        content = digest((_rule.function.digest, *_rule.tables))[:_DIGITS]
        self.rule, self.lanes, self.scale = (
            f"{_rule.function.name}-{content}",
            _rule.lanes,
            _rule.scale,
        )

    @property
    def work_unit(self) -> str | None:  # type: ignore[override]
        return self._unit

    def __repr__(self) -> str:
        return f"compiled({self.rule}, {self.code!r}, lanes={self.lanes})"


def compiled(
    rule: Callable[..., Any],
    code: codes.LinearCode | codes.Coset,
    *tables: ArrayLike,
    lanes: bool = False,
    scale: float | Sequence[float] | None = None,
    work_unit: str = "operations",
) -> CompiledRule:
    """Make a component from a plain function, which numba compiles into the engine.

    ``rule(llr, out, *tables)`` reads the LLRs of one block, and writes to `out` what the code adds
    to each. Both are float32 arrays of length n. It may call other plain functions, and allocate
    scratch arrays. It may return `p_miss`, or `p_miss` and a count of its work.

    After its tables, a rule may have these parameters:

    - `costs` (n, 2^(m+1)) is the memory of the energy. ``costs[i, w]`` is the cost of bits i - m
      to i being w, with bit i as the lowest. Without this parameter, a rule gets equalised LLRs.
    - `progress` is how many iterations this check has had, with a fraction for the present one.

    The function, and all that it reads, is copied now. Every index is checked, and NaN or unwritten
    output is an error. As a block decoder, its `word` is the signs of `app`.

    Args:
        rule: the function.
        code: the component code.
        tables: arrays and numbers, which the rule may read but not change.
        lanes: whether each ``llr[i]`` is a vector of 16 blocks. That is several times as fast, and
            needs the functions of `siso.lanes` in place of ``if``, ``min`` and ``max``.
        scale: the default weight of its output in message passing: a number, or one for each
            half-iteration, the last repeating. None is the ramp that suits true LLRs.
        work_unit: what the rule counts, if it returns its work, such as "comparisons".

    >>> import codes
    >>> def repetition(llr, out):
    ...     total = 0.0
    ...     for value in llr:
    ...         total += value
    ...     for i in range(len(llr)):
    ...         out[i] = total - llr[i]
    >>> compiled(repetition, codes.bch(3, 1), lanes=True).decode([1.0, 2.0, -0.5]).app
    array([2.5, 2.5, 2.5])
    """
    if not (isinstance(work_unit, str) and work_unit.strip()):
        raise ValueError(f"work_unit must be a word such as 'comparisons'; got {work_unit!r:.60}")
    made = Rule(rule, tables, bool(lanes), as_weights(scale))
    return CompiledRule(code, made, work_unit if made.counts_work else None)
