"""What a module says about nets that its items drive: delayed nets, net delays and start levels."""

from __future__ import annotations

import re
from dataclasses import replace

from gatelib.logic import VAR
from gatelib.source import Problem, nearest

from ..model import Level
from .declare import Declarer
from .draft import Draft, Link
from .scope import Scope, Vector
from .times import read_delay
from .values import Values


def annotate(declarer: Declarer, first_gate: int, is_cell: bool) -> None:
    """The gates of this module instance start at `first_gate`."""
    scope, draft = declarer.top, declarer.draft
    copies: dict[tuple[str, str], Link] = {}
    for copy, pin, line in scope.unit.specify.delayed:
        scope.line = line
        for pair in zip(Values(scope).targets(copy), Values(scope).targets(pin), strict=False):
            copies.setdefault(pair, Link(*pair, scope.where()))
    if copies:
        assigned = {link[:2] for link in draft.links}
        draft.links += [link for pair, link in copies.items() if pair not in assigned]
    if scope.unit.specify.paths and not is_cell:
        cause = f"the specify paths of {scope.unit.name} belong to no one gate, since the module is flattened"
        draft.untimeable.append(Problem(scope.where(scope.unit.specify.paths[0].line), cause, "list it under atomic"))
    if declarer.net_delays:
        _net_delays(declarer, first_gate)
    for comment in scope.unit.levels:
        _commented_levels(comment, scope, draft)


def _commented_levels(lines: list[tuple[int, list[str]]], scope: Scope, draft: Draft) -> None:
    """Workcraft's comment. It goes on until a line reads as prose."""
    for i, (scope.line, words) in enumerate(lines):
        nets = [_commented(word.removeprefix("!"), scope, draft) for word in words]
        if i and 2 * sum(bool(net) or word[0] == "!" for word, net in zip(words, nets, strict=True)) < len(words):
            return
        for word, net in zip(words, nets, strict=True):
            if net:
                draft.levels.append(Level(net, not word.startswith("!"), scope.where()))
            else:
                name = word.removeprefix("!")
                cause = f"the initial state names {name}, which is not a net here"
                draft.report([Problem(scope.where(), cause, nearest(name, scope.names, "remove it"))])


def _commented(word: str, scope: Scope, draft: Draft) -> str | None:
    found = scope.names.get(word.removeprefix("\\"))
    if isinstance(found, Vector) and len(found.bits) == 1 and found.bits[0].op == VAR:
        return str(found.bits[0].key)
    spellings = (scope.prefix + word, scope.prefix + re.sub(r"__(\d+)$", r"[\1]", word))
    return next((net for net in spellings if net in draft.declared), None)


def _net_delays(declarer: Declarer, first_gate: int) -> None:
    """A net's own delay adds to its driver's."""
    extra = {}
    for item, scope in declarer.net_delays:
        scope.line = item.line
        vector = scope.names[item.name]
        assert isinstance(vector, Vector)
        extra.update({bit.key: read_delay(item.delay, scope) for bit in vector.bits})
    gates = declarer.draft.gates
    for i in range(first_gate, len(gates)):
        delays = dict(gates[i].delays)
        for pin in gates[i].cell.outputs:
            if not gates[i].arcs and (added := extra.pop(gates[i].pins[pin], None)):
                old = delays.get(pin)
                delays[pin] = (added[0].plus(old[0]), added[1].plus(old[1])) if old else added
        gates[i] = replace(gates[i], delays=delays)
    for net in extra:
        cause = f"the delay of net {net} cannot be added to that of its driver"
        declarer.draft.untimeable.append(Problem(declarer.draft.declared[net], cause, "put the delay on an assign"))
