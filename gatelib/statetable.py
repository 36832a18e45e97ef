"""Liberty's `statetable`."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from .cell import Sampler, Store
from .liberty_syntax import Group
from .logic import Expr
from .machine import fit
from .source import refuse

_INPUTS = {"L", "H", "-", "L/H", "H/L", "R", "F", "~R", "~F"}
_STATES = {"L", "H", "-", "L/H", "H/L"}
_RESULTS = {"L", "H", "-", "L/H", "H/L", "X", "N"}
Row = tuple[list[str], list[str], list[str]]


def read(group: Group, cell: str) -> Iterator[tuple[str, Store, tuple[Sampler, ...], Expr]]:
    """Each internal node with its store, its samplers, and the levels at which it is undefined."""
    what, remedy = f"the statetable of {cell}", "map the cell onto a built-in one with `cells`"
    if len(group.names) != 2 or "table" not in group.attributes:
        raise refuse(group.where, f"{what} needs inputs, nodes and a table", remedy)
    pins, nodes = (names.split() for names in group.names)
    rows: list[Row] = []
    for text in group.attributes["table"].replace("\\", " ").replace('"', " ").strip().removesuffix(",").split(","):
        fields = [part.split() for part in text.split(":")]
        if list(map(len, fields)) != [len(pins), len(nodes), len(nodes)] or not all(
            set(part) <= allowed for part, allowed in zip(fields, (_INPUTS, _STATES, _RESULTS), strict=True)
        ):
            raise refuse(group.where, f"cannot read the row {' '.join(text.split())!r} of {what}", remedy)
        for side in (0, 2):
            inputs, states, results = ([w[side] if "/" in w else w for w in part] for part in fields)
            rows.append((inputs, states, results))
    for index, node in enumerate(nodes):
        if any(word != "-" for _, states, _ in rows for i, word in enumerate(states) if i != index):
            raise refuse(group.where, f"{what} has nodes that depend on each other", remedy)
        machine = fit(pins, f"{node}.state", partial(_following, rows, index), what, group.where)
        if machine.still:
            raise refuse(group.where, f"{what} gives no value after a change of {machine.still[0]}", remedy)
        yield node, machine.store, machine.samplers, machine.undefined


def _following(rows: list[Row], node: int, levels: int, changed: int, state: bool) -> bool | None:
    def matches(word: str, pin: int) -> bool:
        level = levels >> pin & 1
        if word[-1] in "RF":
            return (pin == changed and level == (word[-1] == "R")) != word.startswith("~")
        return word in ("-", "LH"[level])

    for inputs, states, results in rows:
        applies = states[node] in ("-", "LH"[state]) and all(matches(word, i) for i, word in enumerate(inputs))
        if applies and results[node] != "-":
            return {"L": False, "H": True, "N": state}.get(results[node])
    return None
