"""Which edges of a cell's inputs can cause which edges of its outputs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from .cell import Cell
from .logic import FALSE, Expr, Key, at, const, equivalent, substitute, var


def possible(condition: Expr) -> bool:
    """False only if it is known never to hold."""
    return not equivalent(condition, FALSE)


def causes(cell: Cell, output: str, rising: bool, steady: Mapping[str, bool]) -> Iterator[tuple[str, bool, Expr]]:
    """Each pin and edge that can excite this edge of `output`, and the levels of the other keys at which it does."""
    levels: dict[Key, Expr] = {key: var(key) for key in (*cell.inputs, *(store.name for store in cell.stores))}
    levels |= {pin: const(level) for pin, level in steady.items()} | {output: const(not rising)}
    function = at(cell.outputs[output], rising)
    for pin in sorted(cell.triggers(output) - steady.keys()):
        for edge in (False, True):
            before = {**levels, pin: const(not edge)}
            before.update(cell.stored_after(before, before))
            after = {**before, pin: const(edge)}
            after.update(cell.stored_after(before, after))
            if possible(when := ~substitute(function, before) & substitute(function, after)):
                yield pin, edge, when
