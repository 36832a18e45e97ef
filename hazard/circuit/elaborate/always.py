"""`always` and `initial` blocks: one gate, latch or flip-flop for each bit that a block assigns."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product

from gatelib.cell import Cell, Store, flop_sampler, latch_samplers
from gatelib.logic import (
    CONST,
    FALSE,
    TRUE,
    VAR,
    Expr,
    Key,
    all_of,
    any_of,
    at,
    const,
    equivalent,
    mux,
    substitute,
    var,
)
from gatelib.source import listing

from ...read.interval import Delay, hull
from ...read.verilog.syntax import Node
from .scope import Scope, Vector
from .values import FLOATING, UNKNOWN, Values, constant, kind

_PRINTS = ("display", "write", "strobe", "monitor", "dumpfile", "dumpvars", "info", "warning", "timeformat")
_State = tuple[dict[Key, Expr], dict[Key, Expr]]
"""What blocking assignments have given, and what each bit will be when the block ends."""


def function_cell(net: str, function: Expr, name: str = "assign") -> Cell:
    """A cell whose pins are named after their nets."""
    return Cell(name, tuple(sorted(function.support - {net})), {net: function})


class _Run:
    """Runs statements on symbolic values."""

    def __init__(self, scope: Scope, spend: Callable[[int], None]) -> None:
        self.scope, self.spend = scope, spend
        self.delays: dict[str, list[Delay | None]] = {}
        self.assignments = 0
        self.waits = False

    def run(self, node: Node, state: _State) -> None:
        if node is None:
            return
        self.spend(1)
        name, values = kind(node), Values(self.scope, state[0])
        self.scope.line = node.lineno or self.scope.line
        if name == "Block":
            for statement in node.statements:
                self.run(statement, state)
        elif name.endswith("Substitution"):
            self._assign(node, values, state)
        elif name == "IfStatement":
            self._choose([(values.truth(node.cond), node.true_statement)], node.false_statement, state)
        elif name.startswith("Case"):
            self._case(node, values, state)
        elif name == "ForStatement":
            self._loop(node, state)
        elif name != "SystemCall" or node.syscall not in _PRINTS:
            raise self.scope.refuse(f"${getattr(node, 'syscall', name)} is not read", "leave it out with `ifdef")

    def _assign(self, node: Node, values: Values, state: _State) -> None:
        targets = values.targets(node.left.var)
        delay = values.delay(node.rdelay or node.ldelay)
        blocking = kind(node) == "BlockingSubstitution"
        self.assignments += 1 + bool(node.ldelay and node.rdelay)
        self.waits |= bool(node.ldelay or (blocking and node.rdelay))
        self.spend(len(targets))
        for net, bit in zip(targets, values.assigned_to(len(targets), node.right.var), strict=True):
            self.delays.setdefault(net, []).append(delay)
            if net in state[1] and (net in state[0]) != blocking:
                raise self.scope.refuse(f"{net} is assigned with both = and <=", "use one of them")
            state[1][net] = bit
            if blocking:
                state[0][net] = bit

    def _choose(self, branches: list[tuple[Expr, Node]], otherwise: Node, state: _State) -> None:
        results = []
        for condition, body in [*branches, (TRUE, otherwise)]:
            if condition is not FALSE:
                copy = (dict(state[0]), dict(state[1]))
                self.run(body, copy)
                results.append((condition, copy))
            if condition is TRUE:
                break
        for side, merged in enumerate(state):
            for net in dict.fromkeys(net for _, result in results for net in result[side]):
                merged[net] = held = var(net)
                for condition, result in reversed(results):
                    merged[net] = mux(condition, result[side].get(net, held), merged[net])

    def _case(self, node: Node, values: Values, state: _State) -> None:
        wild = {"CasezStatement": (FLOATING,), "CasexStatement": (FLOATING, UNKNOWN)}.get(kind(node), ())
        labelled = [case for case in node.caselist if case.cond is not None]
        sizes = [values.size(part) for part in [node.comp, *(label for case in labelled for label in case.cond)]]
        width, signed = max(size for size, _ in sizes), all(sign for _, sign in sizes)
        subject = values.bits(node.comp, width, signed)

        def matches(label: Node) -> Expr:
            pairs = zip(subject, values.bits(label, width, signed), strict=True)
            return all_of(TRUE if b in wild else FALSE if b in (FLOATING, UNKNOWN) else ~(a ^ b) for a, b in pairs)

        branches = [(any_of(map(matches, case.cond)), case.statement) for case in labelled]
        otherwise = next((case.statement for case in node.caselist if case.cond is None), None)
        if branches and equivalent(any_of(condition for condition, _ in branches), TRUE):
            otherwise = branches.pop()[1]
        self._choose(branches, otherwise, state)

    def _loop(self, node: Node, state: _State) -> None:
        outer = self.scope
        for inner in iterations(outer, node.pre, node.cond, node.post, self.spend):
            self.scope = inner
            self.run(node.statement, state)
        self.scope = outer

    def delay(self, net: str) -> Delay | None:
        """Statements that wait delay the ones after them, so their sum is not known per bit."""
        known = [delay for delay in self.delays[net] if delay]
        if len(known) < len(self.delays[net]) or (self.waits and self.assignments > 1):
            return None
        return hull(delay[0] for delay in known), hull(delay[1] for delay in known)


def iterations(scope: Scope, start: Node, test: Node, step: Node, spend: Callable[[int], None]) -> Iterator[Scope]:
    """For each pass of a `for` loop, a scope in which its variable is a constant."""
    parts = [part.left.var for part in (start, step) if part is not None]
    if test is None or [kind(part) for part in parts] != ["Identifier"] * 2 or parts[0].name != parts[1].name:
        raise scope.refuse("cannot follow this loop", "write for (i = first; condition; i = next)")
    value = Values(scope).integer(start.right.var)
    while True:
        spend(5)
        inner = Scope(scope.unit, scope.prefix, scope, line=scope.line)
        inner.names[parts[0].name] = Vector(constant(value), ((31, 0),), True)
        if not Values(inner).integer(test):
            return
        yield inner
        value = Values(inner).integer(step.right.var)


def initial_levels(node: Node, scope: Scope, spend: Callable[[int], None]) -> dict[str, bool]:
    run = _Run(scope, spend)
    state: _State = ({}, {})
    run.run(node.statement, state)
    levels = {net: bit for net, bit in state[1].items() if bit is not UNKNOWN}
    if any(bit.op != CONST for bit in levels.values()) or any(any(delays) for delays in run.delays.values()):
        raise scope.refuse("an initial block may only set constants, at time 0", "describe stimulus in a spec")
    return {net: bit is TRUE for net, bit in levels.items()}


def always_cells(node: Node, scope: Scope, spend: Callable[[int], None]) -> Iterator[tuple[str, Cell, Delay | None]]:
    """Each assigned net with its cell and delay."""
    line, run = scope.line, _Run(scope, spend)
    state: _State = ({}, {})
    run.run(node.statement, state)
    scope.line = line
    events = node.sens_list.list
    edges = {}
    for event in events:
        if event.type in ("posedge", "negedge"):
            bit = Values(scope).own(event.sig)[0]
            if bit.op != VAR or bit.key in edges:
                raise scope.refuse("this block waits for a constant, or for both edges of a net", "use one edge")
            edges[bit.key] = event.type == "posedge"
    if events[0].type == "level":
        listed = {bit.key for event in events for bit in Values(scope).own(event.sig)}
        read = {key for net, bit in state[1].items() for key in bit.support if key != net and not key.startswith(" ")}
        if read - listed:
            raise scope.refuse(f"the sensitivity list lacks {listing(sorted(read - listed))}", "write always @*")
    tested = {key for function in state[1].values() for key in function.support}
    clocks = [net for net in edges if net not in tested or len(edges) == 1]
    if len(clocks) > 1 or len(edges) > 4:
        raise scope.refuse(
            f"this block has several clocks: {listing(clocks or edges)}", "test each set and reset in an if"
        )
    for net, function in state[1].items():
        if edges:
            cell = _flip_flop(net, function, edges, clocks[0] if clocks else None, scope)
        else:
            cell = function_cell(net, function, "always")
            if net in function.support:
                cell = Cell("always", cell.inputs, cell.outputs, samplers=latch_samplers(function, net, (net,)))
        yield net, cell, run.delay(net)


def _flip_flop(net: str, function: Expr, edges: dict[str, bool], clock: str | None, scope: Scope) -> Cell:
    controls = [name for name in edges if name != clock]
    forcing = {FALSE: FALSE, TRUE: FALSE}
    data, holds = function, FALSE
    for levels in product((False, True), repeat=len(controls)):
        given = dict(zip(controls, levels, strict=True))
        value = substitute(function, {name: const(level) for name, level in {**edges, **given}.items()})
        when = all_of(at(var(name), level) for name, level in given.items())
        if clock and all(level != edges[name] for name, level in given.items()):
            data = value
        elif equivalent(value, var(net)):
            holds |= when
        elif forced := next((level for level in forcing if equivalent(value, level)), None):
            if not any(level == edges[name] for name, level in given.items()):
                raise scope.refuse(f"cannot tell the clock of {net}", "leave the clock out of the if conditions")
            forcing[forced] |= when
        else:
            raise scope.refuse(f"an asynchronous set or reset loads {net} from another net", "set it to 0 or 1")
    tick = at(var(clock), edges[clock]) if clock else FALSE
    store = Store(" state", tick, mux(holds, var(net), data) if clock else FALSE, forcing[FALSE], forcing[TRUE])
    read = frozenset().union(*(part.support for part in (store.clock, store.data, store.clear, store.preset)))
    if net in edges:
        raise scope.refuse(f"{net} clocks or resets itself", "take it through a buffer")
    samplers = (flop_sampler(store, (net,)),) if clock else ()
    return Cell("always", tuple(sorted(read - {net})), {net: var(store.name)}, (store,), samplers)
