"""Verilog's `#` delays, in nanoseconds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction

from ...read.interval import Delay, Interval
from ...read.verilog.syntax import Argument, Node, Slice, kind
from .scope import Scope
from .values import Values


def read_delay(arguments: Sequence[Argument] | None, scope: Scope) -> Delay | None:
    """`#d`, `#(rise, fall)` and longer lists, each entry a number or a min:typ:max triple."""
    if not arguments:
        return None
    edges = []
    for argument in arguments[:2]:
        if argument.name:
            raise scope.refuse(f"this cell has no parameter {argument.name}", "remove it")
        ends = [end for node in argument.triple or [argument.value] for end in _span(node, scope)]
        if min(ends) < 0:
            raise scope.refuse("this delay is negative", "give a delay of 0 or more")
        edges.append(Interval(min(ends) * scope.unit.time_unit, max(ends) * scope.unit.time_unit))
    return edges[-1], edges[0]


def _span(node: Node, scope: Scope) -> Sequence[Fraction]:
    if kind(node) == "StringConst":
        raise scope.refuse("a string is not a delay", "give a number")
    if kind(node) == "Identifier" and node.name in scope.spans:
        return scope.spans[node.name]
    if scope.spans and _mentions(node, scope.spans):
        raise scope.refuse("a min:typ:max specparam is used in a formula", "write the triple out")
    return [Values(scope).number(node)]


def _mentions(node: Node, names: Mapping[str, object]) -> bool:
    if kind(node) == "Identifier":
        return node.name in names
    return not isinstance(node, Slice) and any(_mentions(child, names) for child in node.children())
