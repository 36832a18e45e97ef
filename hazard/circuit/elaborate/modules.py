"""The second pass: each item of each module instance becomes gates and connections."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from gatelib import builtin
from gatelib.cell import Cell
from gatelib.logic import CONST, TRUE, VAR, Expr
from gatelib.source import MAX_NESTING, InputError, Problem, nearest, refuse

from ...read.interval import Delay, hull
from ...read.job import FLAGS
from ...read.verilog.sources import Unit
from ...read.verilog.syntax import Assign, Declaration, Defparam, Instance, Node
from ..merge import merge, path_delay
from ..model import HIGH, LOW, Block, Circuit, Gate, Level
from .always import always_cells, function_cell, initial_levels
from .cells import Model, Port, connections, mapped_model, plain_model
from .declare import Declarer, Parameter, parameter_value
from .draft import Draft, Link, wire_up
from .library import Library, supply_level
from .scope import Scope, Vector, indices
from .values import FLOATING, UNKNOWN, Values, as_integer, kind

MAX_WORK = 500_000
"""The nets, instances and loop passes that a design may expand to, beyond twenty for each token of its text."""
MAX_PROBLEMS = 200
_SWITCHES = re.compile(r"(buf|not)if[01]|r?[npc]mos|r?tran(if[01])?|pull(up|down)")
Overrides = Mapping[str, Parameter]


class _TooLarge(Exception):
    """Ends elaboration at once, past the handlers that collect problems."""


def elaborate(library: Library, top: Unit | None = None) -> Circuit:
    """The flat circuit, or a refusal with all its faults."""
    top = top or library.top()
    elaborator = _Elaborator(library)
    try:
        circuit, _ = elaborator.circuit(top, {}, as_cell=False)
    except _TooLarge as error:
        raise InputError(error.args) from None
    return circuit


def library_cell(library: Library, name: str) -> Cell:
    """The behaviour of a cell on its own."""
    found = library.find(name) or library.builtin.get(name)
    if found is None:
        raise refuse(FLAGS, f"unknown cell {name}", nearest(name, library.names, "check the library"))
    if isinstance(found, Cell):
        return found
    try:
        return _Elaborator(library)._make_model(name, found, found, None, {}, Scope(found, "")).cell
    except _TooLarge as error:
        raise InputError(error.args) from None


class _Elaborator:
    def __init__(self, library: Library) -> None:
        self.library = library
        self.draft = Draft()
        self.stack: list[Scope] = []
        self.models: dict[object, Model | InputError] = {}
        self.instances: set[str] = set()
        self.budget = MAX_WORK + 20 * sum(len(unit.tokens) for unit in library.modules.values())

    def spend(self, work: int) -> None:
        self.budget -= work
        if self.budget < 0:
            cause = f"loops, arrays and hierarchy expand the design past the limit of {MAX_WORK:,} nets and instances"
            raise _TooLarge(Problem(self.stack[-1].where(), cause, "look for a loop or a recursion that does not end"))

    def circuit(self, unit: Unit, overrides: Overrides, *, as_cell: bool) -> tuple[Circuit, Declarer]:
        outer = self.draft, self.instances
        draft = self.draft = Draft()
        self.instances = set()
        try:
            declarer = self._module(unit, "", overrides, as_cell)
        finally:
            self.draft, self.instances = outer
        draft.ports = {bit: port.direction for port in declarer.ports.values() for bit in port.bits[::-1]}
        circuit = wire_up(draft, unit.name, unit.where, only_needed=as_cell)
        if draft.problems:
            raise InputError(sorted(draft.problems, key=lambda problem: problem.where))
        return circuit, declarer

    def _module(self, unit: Unit, prefix: str, overrides: Overrides, is_cell: bool = False) -> Declarer:
        scope = Scope(unit, prefix)
        self.stack.append(scope)
        try:
            if len(self.stack) > MAX_NESTING:
                cause = f"modules nest deeper than the limit of {MAX_NESTING}"
                raise _TooLarge(Problem(unit.where, cause, f"check whether {unit.name} instantiates itself"))
            self.spend(5)
            declarer = Declarer(scope, overrides, self.draft, self.spend)
            first_gate = len(self.draft.gates)
            passed = {prefix + path: value for path, value in overrides.items() if "." in path}
            for item, inner in sorted(declarer.items, key=lambda pair: not isinstance(pair[0], Defparam)):
                inner.line = getattr(item, "line", 0) or item.lineno
                try:
                    self._item(item, inner, passed)
                except InputError as error:
                    self._excuse(item, inner, error)
            for path in passed:
                raise scope.refuse(f"defparam names {path}, which is in no instance here", "check the path")
            self._finish(declarer, first_gate, is_cell)
        finally:
            self.stack.pop()
        return declarer

    def _excuse(self, item: Any, scope: Scope, error: InputError) -> None:
        self.draft.problems += error.problems
        if len(self.draft.problems) > MAX_PROBLEMS:
            raise _TooLarge(*self.draft.problems, Problem(scope.where(), "too many errors: the rest is not read"))
        nodes = [a.value for a in item.connections] if isinstance(item, Instance) else [getattr(item, "target", item)]
        for node in nodes:
            if kind(node) == "Identifier" and isinstance(found := scope.lookup(node.name), Vector):
                self.draft.excused.update(bit.key for bit in found.bits)
            elif node is not None:
                nodes += [node.var] if kind(node) == "Slice" else getattr(node, "children", list)()

    def _item(self, item: Any, scope: Scope, passed: dict[str, Parameter]) -> None:
        values, where = Values(scope), scope.where()
        if isinstance(item, Instance):
            self._instance(item, scope, passed)
        elif isinstance(item, Assign):
            self._assign(item, scope)
        elif isinstance(item, Defparam):
            passed.setdefault(scope.prefix + _path(item.target, values), parameter_value(item.value, scope))
        elif isinstance(item, Declaration):
            vector = scope.names[item.name]
            assert isinstance(vector, Vector)
            for bit, value in zip(vector.bits, values.assigned_to(len(vector.bits), item.value), strict=True):
                if value.op != CONST and value is not UNKNOWN:
                    raise scope.refuse(f"the start value of {item.name} is not a constant", "use wire or assign")
                self.draft.levels += [Level(bit.key, value is TRUE, where)] * (value.op == CONST)
        elif kind(item) == "Initial":
            self.draft.levels += [Level(*pair, where) for pair in initial_levels(item, scope, self.spend).items()]
        elif kind(item) == "SystemCall":
            raise scope.refuse(f"elaboration reaches ${item.syscall}", "check the parameters")
        else:
            for net, cell, delay in always_cells(item, scope, self.spend):
                self._function_gate(net, cell, scope, delay)

    def _function_gate(self, net: str, cell: Cell, scope: Scope, delay: Delay | None, zero: bool = False) -> None:
        if FLOATING.key in cell.inputs:
            raise scope.refuse(f"{net} is driven with z: tri-state is not modelled", "use a multiplexer")
        if UNKNOWN.key in cell.inputs:
            raise scope.refuse(f"{net} can be driven with x", "give it 0 or 1 in every case")
        pins = {pin: pin for pin in (*cell.inputs, net)}
        self.draft.gates.append(Gate("", cell, pins, scope.where(), {net: delay} if delay else {}, zero_delay=zero))

    def _assign(self, item: Assign, scope: Scope) -> None:
        values = Values(scope)
        targets, delay = values.targets(item.target), values.delay(item.delay)
        self.spend(len(targets))
        plain = _is_wiring(item.value)
        if plain and _has_net(values.own(item.value)) and values.size(item.value)[0] != len(targets):
            cause = f"width mismatch: {values.size(item.value)[0]} bits are assigned to {len(targets)}"
            raise scope.refuse(cause, "slice or pad one side")
        for net, bit in zip(targets, values.assigned_to(len(targets), item.value), strict=True):
            if bit is UNKNOWN or bit is FLOATING:
                continue  # It has no driver, which matters only if it is read.
            if plain and bit.op == VAR and not delay:
                self.draft.links.append(Link(net, bit.key, scope.where()))
            else:
                self._function_gate(net, function_cell(net, bit), scope, delay, item.zero_delay)

    def _finish(self, declarer: Declarer, first_gate: int, is_cell: bool) -> None:
        scope, draft = declarer.top, self.draft
        for copy, pin, line in scope.unit.specify.delayed:
            scope.line = line
            for target, source in zip(Values(scope).targets(copy), Values(scope).targets(pin), strict=False):
                if not any(link[:2] == (target, source) for link in draft.links):
                    draft.links.append(Link(target, source, scope.where()))
        if scope.unit.specify.paths and not is_cell:
            cause = f"the specify paths of {scope.unit.name} belong to no one gate, since the module is flattened"
            draft.untimeable.append(
                Problem(scope.where(scope.unit.specify.paths[0].line), cause, "list it under atomic")
            )
        if declarer.net_delays:
            self._net_delays(declarer, first_gate)
        for comment in scope.unit.levels:
            for i, (scope.line, words) in enumerate(comment):
                nets = [_commented(word.removeprefix("!"), scope, draft) for word in words]
                if i and not all(nets):
                    break
                for word, net in zip(words, nets, strict=True):
                    if not net:
                        cause = f"the initial state names {word.removeprefix('!')}, which is not a net here"
                        draft.problems.append(Problem(scope.where(), cause, nearest(word, scope.names, "remove it")))
                    else:
                        draft.levels.append(Level(net, not word.startswith("!"), scope.where()))

    def _net_delays(self, declarer: Declarer, first_gate: int) -> None:
        """A net's own delay adds to its driver's."""
        extra = {}
        for item, scope in declarer.net_delays:
            scope.line = item.line
            vector = scope.names[item.name]
            assert isinstance(vector, Vector)
            extra.update({bit.key: Values(scope).delay(item.delay) for bit in vector.bits})
        gates = self.draft.gates
        for i in range(first_gate, len(gates)):
            delays = dict(gates[i].delays)
            for pin in gates[i].cell.outputs:
                if not gates[i].arcs and (added := extra.pop(gates[i].pins[pin], None)):
                    old = delays.get(pin)
                    delays[pin] = (added[0].plus(old[0]), added[1].plus(old[1])) if old else added
            gates[i] = replace(gates[i], delays=delays)
        for net in extra:
            cause = f"the delay of net {net} cannot be added to that of its driver"
            self.draft.untimeable.append(Problem(self.draft.declared[net], cause, "put the delay on an assign"))

    def _instance(self, item: Instance, scope: Scope, passed: dict[str, Parameter]) -> None:
        values = Values(scope)
        names = [scope.prefix + item.name if item.name else ""]
        if item.array is not None:
            span = indices(values.integer(item.array.msb), values.integer(item.array.lsb))
            self.spend(abs(span.stop - span.start))
            names = [f"{names[0]}[{i}]" for i in span]
        for name in filter(None, names):
            if name in self.instances:
                raise scope.refuse(f"there are two instances named {name}", "rename one")
            self.instances.add(name)
        self.spend(len(names))
        if item.kind in builtin.PRIMITIVES:
            self._primitive(item, names, scope)
            return
        library = self.library
        if _SWITCHES.fullmatch(item.kind) and item.kind not in library.names:
            cause = f"{item.kind} is a tri-state or transistor-level primitive, which is not modelled"
            raise scope.refuse(cause, "map the module that holds it onto a built-in cell with `cells`, or use gates")
        for i, name in enumerate(names):
            mine = [path for path in passed if path.startswith(name + ".")]
            defined = {path[len(name) + 1 :]: passed.pop(path) for path in mine}
            found = None if item.kind in library.job.cells else library.find(item.kind)
            if name in library.job.abstract and found is None and item.kind not in library.builtin:
                found = library.stub(item.kind)
            if isinstance(found, Unit) and (not library.is_cell(found) or name in library.job.abstract):
                self._flatten(
                    item, name, found, {**self._overrides(item, found, scope), **defined}, scope, (i, len(names))
                )
                continue
            model = self._model(item, scope, defined)
            pins = self._connect(item, name, model.ports, model.ordered, scope, (i, len(names)), lenient=True)
            self._gate(name, model, pins, item, scope)

    def _primitive(self, item: Instance, names: list[str], scope: Scope) -> None:
        count = len(item.connections)
        if count < 2 or any(argument.name for argument in item.connections):
            raise scope.refuse(f"{item.kind} needs an output and an input, by position", f"write {item.kind} (y, a)")
        outputs = count - 1 if item.kind in ("buf", "not") else 1
        cell = builtin.primitive(item.kind, count - outputs)
        ports = {f"O{i}": Port("output", (f"O{i}",)) for i in range(outputs)}
        ports.update({pin: Port("input", (pin,)) for pin in cell.inputs})
        delay = Values(scope).delay(item.parameters)
        for i, name in enumerate(names):
            pins = self._connect(item, name, ports, True, scope, (i, len(names)), lenient=False)
            for output in [pin for pin in pins if pin.startswith("O")]:
                own = {"O": pins[output], **{pin: pins[pin] for pin in cell.inputs if pin in pins}}
                model = Model(cell, ports, True, {"O": delay} if delay else {})
                self._gate(name if output == "O0" else "", model, own, item, scope)

    def _gate(self, name: str, model: Model, pins: dict[str, str], item: Instance, scope: Scope) -> None:
        cell, where = model.cell, scope.where()
        for pin in [pin for pin in pins if pin not in cell.inputs and pin not in cell.outputs]:
            self.draft.supplies.append((pins.pop(pin), pin, where))
        dangling = frozenset(cell.outputs.keys() - pins.keys())
        pins.update({pin: self._fresh(f"{name or len(self.draft.gates)}.{pin}", scope) for pin in sorted(dangling)})
        if cell.outputs:
            self.draft.gates.append(
                Gate(name, cell, pins, where, model.delays, model.arcs, (), item.zero_delay, dangling)
            )

    def _fresh(self, net: str, scope: Scope) -> str:
        while net in self.draft.declared:
            net = "\\" + net
        self.draft.declared[net] = scope.where()
        return net

    def _connect(
        self,
        item: Instance,
        name: str,
        ports: Mapping[str, Port],
        ordered: bool,
        scope: Scope,
        share: tuple[int, int],
        *,
        lenient: bool,
    ) -> dict[str, str]:
        """The net on each connected bit of each port, for instance `share[0]` of an array of `share[1]`."""
        values, pins = Values(scope), {}
        for port_name, node in connections(item, ports, ordered, scope, lenient=lenient).items():
            if node is None:
                continue
            direction, bits = ports.get(port_name) or Port("power", (port_name,))
            given: list[Any] = values.targets(node) if direction == "output" else values.own(node)
            if len(given) == len(bits) * share[1]:
                given = given[len(bits) * share[0] :][: len(bits)]
            elif len(given) != len(bits):
                fits = direction != "output" and not _has_net(given) and TRUE not in given[len(bits) :]
                given = values.assigned_to(len(bits), node) if fits else given
                if not fits:
                    cause = f"width mismatch: the pin {port_name} of {name or item.kind} has {len(bits)} bits"
                    raise scope.refuse(
                        f"{cause}, and {values.size(node)[0]} are connected", "slice or pad the connection"
                    )
            for bit, value in zip(bits, given, strict=True):
                label = f"{name or item.kind}.{bit.removeprefix(name + '.')}"
                if net := value if isinstance(value, str) else self._driven(value, label, scope):
                    pins[bit] = net
        return pins

    def _driven(self, value: Expr, label: str, scope: Scope) -> str | None:
        """A net that carries `value`. An expression on a pin is a gate of its own."""
        if value.op == CONST:
            return HIGH if value is TRUE else LOW
        if value.op == VAR:
            return None if value in (UNKNOWN, FLOATING) else str(value.key)
        net = self._fresh(label, scope)
        self._function_gate(net, function_cell(net, value), scope, None)
        return net

    def _overrides(self, item: Instance, unit: Unit, scope: Scope) -> dict[str, Parameter]:
        names = [d.name for d in unit.module.items if isinstance(d, Declaration) and "parameter" in d.words]
        given = item.parameters or []
        if any(argument.triple for argument in given) or (len(given) > len(names) and not given[0].name):
            raise scope.refuse(f"{unit.name} has {len(names)} parameters, each with one value", "check the #( ) list")
        pairs = ((argument.name or names[i], argument.value) for i, argument in enumerate(given))
        found = {name: parameter_value(value, scope) for name, value in pairs if value is not None}
        for name in found.keys() - set(names):
            raise scope.refuse(f"{unit.name} has no parameter {name}", nearest(name, names, "remove it"))
        return found

    def _flatten(
        self, item: Instance, name: str, unit: Unit, overrides: Overrides, scope: Scope, share: tuple[int, int]
    ) -> None:
        draft = self.draft
        if not item.name:
            raise scope.refuse(f"this instance of {item.kind} has no name", "give it one")
        first_gate = len(draft.gates)
        ports = self._module(unit, name + ".", overrides).ports
        if item.zero_delay:
            draft.gates[first_gate:] = [replace(gate, zero_delay=True) for gate in draft.gates[first_gate:]]
        sides: dict[bool, dict[str, str]] = {False: {}, True: {}}
        pins = self._connect(item, name, ports, True, scope, share, lenient=False)
        for port_name, (direction, bits) in ports.items():
            for bit in bits:
                if supply_level(port_name) is None:
                    sides[direction == "output"][bit.lstrip("\\").removeprefix(name + ".")] = bit
                if pins.get(bit) in (LOW, HIGH):
                    draft.links.append(Link(bit, pins[bit], scope.where()))
                elif bit in pins:
                    draft.joins.append((pins[bit], bit))
                elif direction == "output":
                    draft.open_ports.append(bit)
        empty = self.library.stub(unit.name) is unit
        draft.blocks[name] = Block(unit.name, sides[False], sides[True], scope.where(), empty)

    def _model(self, item: Instance, scope: Scope, defined: Overrides) -> Model:
        library, name = self.library, item.kind
        target = library.job.cells.get(name)
        try:
            found = library.find(name)
        except InputError:
            if not target:
                raise
            found = None
        unit = found if isinstance(found, Unit) else library.stub(name)
        base = target or (name if found is None and name in library.builtin else None)
        if found is None and not base and not unit:
            remedy = nearest(name, library.names, "add its library with lib, or map it with cells")
            raise scope.refuse(f"unknown cell or module {name}", remedy)
        overrides, delay = dict(defined), None
        if base == "COUNTER":
            overrides.update({a.name or "N": parameter_value(a.value, scope) for a in item.parameters or () if a.value})
        elif (
            unit
            and (found is unit or found is None)
            and any(kind(d) == "Declaration" and "parameter" in d.words for d in unit.module.items)
        ):
            overrides = {**self._overrides(item, unit, scope), **defined}
        else:
            delay = Values(scope).delay(item.parameters)
        key = (name, *((k, v if isinstance(v, Fraction) else (*v.bits, v.signed)) for k, v in overrides.items()))
        if key not in self.models:
            try:
                self.models[key] = self._make_model(name, found, unit, base, overrides, scope)
            except InputError as error:
                self.models[key] = error
        model = self.models[key]
        if isinstance(model, InputError):
            raise model
        return replace(model, delays=dict.fromkeys(model.cell.outputs, delay), arcs={}) if delay else model

    def _make_model(
        self,
        name: str,
        found: Unit | Cell | None,
        unit: Unit | None,
        base: str | None,
        overrides: Overrides,
        scope: Scope,
    ) -> Model:
        if overrides and base != "COUNTER" and not (unit and (found is unit or found is None)):
            raise scope.refuse(f"{name} has no parameter {next(iter(overrides))}", "remove it")
        if isinstance(found, Unit) and not base:
            circuit, inner = self.circuit(found, overrides, as_cell=True)
            outputs = {
                bit: circuit.aliases[bit]
                for p in inner.ports.values()
                for bit in p.bits
                if bit not in circuit.inputs and bit not in circuit.tied
            }
            outputs.update(
                {
                    bit: bit
                    for p in inner.ports.values()
                    for bit in p.bits
                    if p.direction == "output" and bit in circuit.tied
                }
            )
            delays = {pin: delay for pin, net in outputs.items() if (delay := path_delay(circuit, net))}
            return Model(
                merge(circuit, outputs),
                _cell_ports(inner),
                True,
                {} if circuit.untimeable else delays,
                dict(_arcs(inner)),
            )
        own = plain_model(found, unit.module.ports if unit else ()) if isinstance(found, Cell) else None
        counted = base == "COUNTER"
        declarer: Declarer | None = None
        if unit and not own:
            self.stack.append(Scope(unit, ""))
            try:
                settable = {k: v for k, v in overrides.items() if not counted or k != "N"}
                declarer = Declarer(self.stack[-1], settable, Draft(), self.spend)
            finally:
                self.stack.pop()
            own = Model(Cell(name, (), {}), _cell_ports(declarer), True, arcs=dict(_arcs(declarer)))
        if not base:
            assert own
            if not isinstance(found, Cell):
                if any(port.direction == "output" for port in own.ports.values()):
                    remedy = "add its library with lib, map it with cells, or give the instance a pattern in [abstract]"
                    raise scope.refuse(f"{name} is an empty module, so its outputs have no behaviour", remedy)
                own = replace(
                    own,
                    cell=Cell(name, tuple(b for p in own.ports.values() for b in p.bits if p.direction != "power"), {}),
                )
            return own
        cell = self.library.builtin[base]
        if counted:
            limit = overrides.get("N", declarer.top.names.get("N") if declarer else None)
            count = as_integer(limit.bits, limit.signed) if isinstance(limit, Vector) else None
            if not count or not 1 <= count <= builtin.MAX_COUNT or (overrides.keys() - {"N"} and not declarer):
                raise scope.refuse(
                    f"{name} needs one parameter, N, from 1 to {builtin.MAX_COUNT}", "write COUNTER #(.N(3))"
                )
            cell = builtin.counter(count)
        return mapped_model(cell, name, own, scope) if own else plain_model(cell)


def _cell_ports(declarer: Declarer) -> dict[str, Port]:
    return {
        name: Port("power", port.bits) if supply_level(name) is not None and port.direction != "output" else port
        for name, port in declarer.ports.items()
    }


def _arcs(declarer: Declarer) -> Iterator[tuple[tuple[str, str], Delay]]:
    scope = declarer.top
    values = Values(scope)
    found: dict[tuple[str, str], list[Delay]] = {}
    for path in scope.unit.specify.paths:
        scope.line = path.line
        sources, targets = ([net for node in nodes for net in values.targets(node)] for nodes in path[:2])
        paired = path.parallel and len(sources) == len(targets)
        for pair in zip(sources, targets, strict=True) if paired else ((a, b) for a in sources for b in targets):
            found.setdefault(pair, []).extend(filter(None, [values.delay(path.delay)]))
    for pair, delays in found.items():
        yield pair, (hull(delay[0] for delay in delays), hull(delay[1] for delay in delays))


def _is_wiring(node: Node) -> bool:
    if kind(node) in ("Concat", "Repeat"):
        return all(map(_is_wiring, (node.value if kind(node) == "Repeat" else node).list))
    return kind(node) in ("Identifier", "Pointer", "Slice", "IntConst")


def _has_net(bits: list[Expr]) -> bool:
    return any(bit.op != CONST and bit not in (UNKNOWN, FLOATING) for bit in bits)


def _path(node: Node, values: Values) -> str:
    if kind(node) == "Pointer":
        return f"{_path(node.var, values)}[{values.integer(node.ptr)}]"
    if kind(node) != "Identifier":
        raise values.scope.refuse("cannot read the target of this defparam", "write instance.parameter")
    return (_path(node.scope, values) + "." if node.scope is not None else "") + str(node.name)


def _commented(word: str, scope: Scope, draft: Draft) -> str | None:
    found = scope.names.get(word.removeprefix("\\"))
    if isinstance(found, Vector) and len(found.bits) == 1 and found.bits[0].op == VAR:
        return str(found.bits[0].key)
    spellings = (scope.prefix + word, scope.prefix + re.sub(r"__(\d+)$", r"[\1]", word))
    return next((net for net in spellings if net in draft.declared), None)
