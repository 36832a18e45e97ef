"""Seeded changes to one gate of a design, and whether its job catches each.

A changed design that passes may only show that the spec is weak. It is harmless by one of these, strongest first:

- *same function*: the new function agrees with the old in every reachable state, so the two designs have the same runs.
- *same traces*: at the ports and under the spec, each design refines the other. This is checked without time only.
- *same port steps*: each transition of the spec fires at the same levels of the ports in both designs. This sees a lost
  or a new order of port edges. It does not see a difference that only a longer history would show.
"""

from __future__ import annotations

import random
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, reduce
from itertools import compress, product
from operator import xor
from typing import NamedTuple

from gatelib.logic import Expr, all_of, any_of, at, equivalent, evaluate, substitute, var
from gatelib.source import InputError
from hazard.analysis.refinement import _Comparison
from hazard.analysis.specs import LimitReached
from hazard.analysis.verify import verify
from hazard.circuit.design import Design, assemble
from hazard.circuit.model import Gate
from hazard.explore.outcome import Options
from hazard.explore.portfolio import race
from hazard.explore.search import search
from hazard.explore.timed import REDUCED_ZONES
from hazard.net.build import build_net
from hazard.net.model import Transition

MAX_MEMORY = 2 << 30
MAX_TRACED_STATES = 100_000
PORTS_AT_ONCE = 4


class Change(NamedTuple):
    text: str
    old: Gate
    new: Gate

    def applied(self, design: Design) -> Design:
        gates = tuple(self.new if gate is self.old else gate for gate in design.circuit.gates)
        return replace(design, circuit=replace(design.circuit, gates=gates))


def seeded_changes(design: Design, count: int, seed: int) -> list[Change]:
    """Draws a gate, then a kind of change, then the change. No gate is drawn twice before all have been once."""
    generator = random.Random(seed)
    gates = sorted((gate for gate in design.circuit.gates if not gate.is_wire), key=lambda gate: gate.name)
    generator.shuffle(gates)
    choices = [[[c for c in kind(design, gate) if _is_subtle(design, c)] for kind in _KINDS] for gate in gates]
    drawn: list[Change] = []
    while len(drawn) < count and (choices := [kinds for kinds in choices if any(kinds)]):
        for kinds in choices:
            kind = generator.choice([kind for kind in kinds if kind])
            change = kind.pop(generator.randrange(len(kind)))
            if len(drawn) < count and _starts_alike(change.applied(design)):
                drawn.append(change)
    return drawn


def _starts_alike(changed: Design) -> bool:
    """A change that spoils the reset is refused before any search, so it would say nothing of the spec."""
    try:
        levels = assemble(changed.job, changed.circuit, changed.actors).levels
    except InputError:
        return False
    return all(levels.get(key, level) == level for key, level in changed.levels.items())


def _other_functions(design: Design, gate: Gate) -> Iterator[Change]:
    pins = [var(pin) for pin in gate.cell.used]
    if len(pins) < 2 or len(gate.cell.outputs) > 1 or gate.cell.stores or gate.cell.samplers:
        return
    (output,) = gate.cell.outputs
    functions = {"AND": all_of(pins), "OR": any_of(pins), "XOR": reduce(xor, pins)}
    functions |= {"NAND": ~functions["AND"], "NOR": ~functions["OR"], "XNOR": ~functions["XOR"]}
    if not gate.zero_delay:
        functions["C-element"] = all_of(pins) | (var(output) & any_of(pins))
    for name, function in functions.items():
        cell = replace(gate.cell, name=name, outputs={output: function})
        yield Change(f"{_named(gate)} becomes {name}", gate, replace(gate, cell=cell))


def _tied_inputs(design: Design, gate: Gate) -> Iterator[Change]:
    for pin, level in product(gate.cell.used, (False, True)):
        new = replace(gate, cell=gate.cell.rewired({pin: level}))
        yield Change(f"{_named(gate)} reads {level:d} for {gate.pins[pin]}", gate, new)


def _inverted_inputs(design: Design, gate: Gate) -> Iterator[Change]:
    for pin in gate.cell.used:
        new = replace(gate, cell=gate.cell.rewired({pin: ~var(pin)}))
        yield Change(f"{_named(gate)} inverts {gate.pins[pin]}", gate, new)


def _moved_inputs(design: Design, gate: Gate) -> Iterator[Change]:
    """To a net just before the right one, or beside it."""
    circuit = design.circuit
    for pin in gate.cell.used:
        net = gate.pins[pin]
        neighbours = [*circuit.readers[net], *([circuit.driver[net]] if net in circuit.driver else [])]
        for other in sorted({n for each in neighbours for n in each.reads} - {*gate.reads, *gate.drives}):
            if not (gate.zero_delay and other in circuit.driver and circuit.driver[other].zero_delay):
                new = replace(gate, pins={**gate.pins, pin: other})
                yield Change(f"{_named(gate)} reads {other} for {net}", gate, new)


_KINDS = _other_functions, _tied_inputs, _inverted_inputs, _moved_inputs


def _named(gate: Gate) -> str:
    return f"{gate.name} ({gate.cell.name})" if gate.name not in gate.drives else gate.name


def _logic(gate: Gate) -> list[Expr]:
    """All that a gate computes, over the circuit's nets and stored values."""
    cell = gate.cell
    parts = [*cell.outputs.values(), *(e for s in cell.stores for e in (s.clock, s.data, s.clear, s.preset))]
    return [substitute(part, {key: var(gate.key(key)) for key in part.support}) for part in parts]


def _is_subtle(design: Design, change: Change) -> bool:
    """It is a change, it does not show in the initial state, and the job's constraints still name real branches."""
    pairs = list(zip(_logic(change.old), _logic(change.new), strict=True))
    events = [event for order in design.orders for event in (order.first, order.then, order.after) if event]
    events += [event for chain in design.chains for event in (*chain.slow, *chain.fast)]
    return (
        not all(equivalent(old, new) for old, new in pairs)
        and not any(evaluate(old ^ new, {**design.levels, **design.steady}.__getitem__) for old, new in pairs)
        and all(event.net in change.new.reads for event in events if event.at == change.old.name)
    )


def judge(design: Design, change: Change, limit: float) -> tuple[str, str]:
    """One of caught, harmless, MISSED and UNDECIDED, and why. `limit` is in seconds for each argument."""

    def options() -> Options:
        return Options(deadline=time.monotonic() + limit, max_memory=MAX_MEMORY)

    changed = change.applied(design)
    if _same_function(design, change, options()):
        return "harmless", "same function"
    result = verify(changed, options())
    for found in result.findings:
        return "caught", f"{found.kind} at {found.net}" if found.net else found.kind
    if result.verdict != "pass":
        return "UNDECIDED", result.reason
    if not design.job.timed:
        try:
            difference = _other_trace(design, changed, replace(options(), max_states=MAX_TRACED_STATES))
            return ("MISSED", difference) if difference else ("harmless", "same traces")
        except LimitReached:
            pass
    try:
        known = _port_steps(design, limit)
        difference = _other_port_steps(changed, known, options())
    except LimitReached:
        return "UNDECIDED", "it passes, but the port steps were not all found"
    return ("MISSED", difference) if difference else ("harmless", f"same {len(known):,} port steps")


def _same_function(design: Design, change: Change, options: Options) -> bool:
    """In the wire model a gate sees other levels than the nets have, so this says nothing there."""
    if design.job.model != "gate":
        return False
    differs = any_of(old ^ new for old, new in zip(_logic(change.old), _logic(change.new), strict=True))
    job = replace(design.job, checks=(*design.job.checks, "assertion"))
    return verify(replace(design, job=job, never=(("the functions differ", differs),)), options).verdict == "pass"


def _ports(design: Design) -> list[str]:
    """With the inner nets that a spec observes."""
    observed = [net for spec in design.specs for net in spec.stg.visible]
    return sorted({*design.circuit.inputs, *design.circuit.outputs, *observed} - design.steady.keys())


def _other_trace(design: Design, changed: Design, options: Options) -> str:
    sides = [(changed, "the changed design"), (design, "the original")]
    for (a, first), (b, second) in (sides, sides[::-1]):
        if found := _Comparison(a, b, (first, second), frozenset(_ports(design)), options).violation():
            return f"{found.message}, after {' '.join(found.trace)}"
    return ""


class _PortStep(NamedTuple):
    name: str
    """Its edges at the ports, and the places of the spec that it needs."""
    levels: tuple[bool, ...]


class _Ports:
    """Finds the levels at which a step fires: it is split into one copy for each case, and the net is searched."""

    def __init__(self, design: Design, options: Options) -> None:
        self.net = net = replace(build_net(design), deadlock=None, goals=())
        self.ports, self.options = _ports(design), options
        tokens = {place: name for places in net.view.tokens for name, place in places.items()}
        self.names: dict[Transition, str] = {}
        for step in net.transitions:
            if edges := [str(event) for event in step.events if event.net in self.ports and not event.at]:
                places = sorted(tokens[place] for place in getattr(step, "needs", ()))
                self.names[step] = f"{' '.join(edges)} from {{{' '.join(places)}}}"

    def at(self, levels: tuple[bool, ...]) -> Expr:
        """The first few ports have these levels."""
        return all_of(at(self.net.view.levels[port], level) for port, level in zip(self.ports, levels, strict=False))

    def firing(self, cases: list[tuple[Transition, Expr]]) -> list[bool]:
        """The cases must cover all that the steps at the ports can do."""
        copies = [replace(step, excited=step.excited & when) for step, when in cases]
        net = replace(self.net, transitions=(*copies, *(t for t in self.net.transitions if t not in self.names)))
        outcome = race(net, [REDUCED_ZONES], self.options) if net.clocks else search(net, self.options)
        if not outcome.passed or outcome.sampled:
            raise LimitReached(outcome.limit, "finding the port steps")
        return [index in outcome.fired for index in range(len(cases))]


@cache
def _port_steps(design: Design, limit: float) -> frozenset[_PortStep]:
    """The cases that fire are split by a few more ports, until they give the level of each."""
    ports = _Ports(design, Options(deadline=time.monotonic() + 3 * limit, max_memory=MAX_MEMORY))
    cases: list[tuple[Transition, tuple[bool, ...]]] = [(step, ()) for step in ports.names]
    for done in range(0, len(ports.ports), PORTS_AT_ONCE):
        more = list(product((False, True), repeat=min(PORTS_AT_ONCE, len(ports.ports) - done)))
        cases = [(step, levels + each) for step, levels in cases for each in more]
        cases = list(compress(cases, ports.firing([(step, ports.at(levels)) for step, levels in cases])))
    return frozenset(_PortStep(ports.names[step], levels) for step, levels in cases)


def _other_port_steps(changed: Design, known: frozenset[_PortStep], options: Options) -> str:
    ports = _Ports(changed, options)
    cases: list[tuple[Transition, Expr]] = []
    meanings: list[_PortStep] = []
    for step, name in ports.names.items():
        old = sorted(each for each in known if each.name == name)
        whens = [ports.at(each.levels) for each in old]
        cases += [(step, when) for when in (*whens, ~any_of(whens))]
        meanings += [*old, _PortStep(name, ())]
    fired = set(compress(meanings, ports.firing(cases)))
    if new := fired - known:
        return f"it can make {min(new).name} at new levels of the ports"
    if lost := known - fired:
        high = " ".join(compress(ports.ports, min(lost).levels)) or "no port"
        return f"it loses {len(lost):,} of {len(known):,} port steps, such as {min(lost).name} with {high} high"
    return ""
