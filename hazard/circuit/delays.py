"""Each gate's delay, from Verilog, then the SDF, then `[delays]`. A delay that is missing is never zero."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from gatelib.source import InputError, listing

from ..read.interval import INSTANT, UNBOUNDED, Delay, Interval, hull
from ..read.job import Event, Job
from ..read.sdf import Entry, Sdf
from .branches import Branch, with_buffers
from .model import Circuit, Gate, Window

Edges = list[Interval | None]
"""Falling, then rising; None where no source gives a value."""


@dataclass
class Timing:
    circuit: Circuit
    inputs: dict[str, Delay] = field(default_factory=dict)
    """For the wire model: the delay of the branches of each input that `[delays]` names."""
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def apply_delays(
    circuit: Circuit, job: Job, sdfs: Sequence[Sdf], steady: Collection[str], resets: Collection[str]
) -> Timing:
    """`steady` nets never change and `resets` are only released, so no arc from them need have a delay."""
    if circuit.untimeable:
        raise InputError(circuit.untimeable)
    annotation = _Annotation(circuit)
    warnings = [
        f"{entry.where}: the SDF's {_spelled(entry)} matches nothing in the circuit"
        for sdf in sdfs
        for entry in sdf.entries
        if not annotation.add(entry)
    ]
    warnings += [
        f"{where}: the SDF's {kind} entries are not checked" for s in sdfs for kind, where in s.unchecked.items()
    ]
    chosen = _from_job(circuit, job)
    gates = []
    for gate in circuit.gates:
        delays = {}
        for pin in gate.cell.outputs:
            sources = _sources(gate, pin, steady, resets)
            fall, rise = (
                chosen.get((gate.pins[pin], rising)) or annotation.interval(gate, pin, sources, rising)
                for rising in (False, True)
            )
            delays[pin] = (fall or UNBOUNDED, rise or UNBOUNDED)
        gates.append(replace(gate, delays=delays, arcs={}, windows=tuple(annotation.windows.get(gate.name, ()))))
    wires = {branch: _completed(edges) for branch, edges in annotation.wires.items()}
    timing = Timing(with_buffers(replace(circuit, gates=tuple(gates)), wires), warnings=warnings)
    if job.model == "wire":
        moving = [net for net in circuit.inputs if net not in steady and circuit.readers[net]]
        timing.inputs = {net: _completed([chosen.get((net, False)), chosen.get((net, True))]) for net in moving}
    timing.assumptions = list(_coverage(timing))
    return timing


def _completed(edges: Edges) -> Delay:
    return _positive(edges[0] or UNBOUNDED), _positive(edges[1] or UNBOUNDED)


def _positive(interval: Interval) -> Interval:
    zero = Fraction(0)
    return Interval(max(interval.low, zero), None if interval.high is None else max(interval.high, zero))


def _sources(gate: Gate, output: str, steady: Collection[str], resets: Collection[str]) -> list[str]:
    """The pins whose arcs can apply. Releasing a clear or preset changes no output."""
    cell = gate.cell
    forcing = {pin for store in cell.stores for pin in store.clear.support | store.preset.support}
    forcing -= cell.outputs[output].support | {pin for store in cell.stores for pin in store.clock.support}
    triggers = sorted(cell.triggers(output))
    moving = [p for p in triggers if gate.pins[p] not in steady and not (p in forcing and gate.pins[p] in resets)]
    return moving or triggers


def _from_job(circuit: Circuit, job: Job) -> dict[tuple[str, bool], Interval]:
    found = {}
    for key, interval in job.delays.items():
        event = Event(key) if circuit.find(key) or not key.endswith(("+", "-")) else Event(key[:-1], key[-1] == "+")
        for net in circuit.matching(event.net) or [circuit.net(event.net, job.where("delays", key), "[delays]")]:
            found.update({(net, rising): interval for rising in (False, True) if event.rising in (None, rising)})
    return found


def _coverage(timing: Timing) -> Iterator[str]:
    gates = [gate for gate in timing.circuit.gates if not gate.zero_delay and gate.cell.used]
    missing = [gate.name for gate in gates if any(UNBOUNDED in delay for delay in gate.delays.values())]
    yield f"{len(gates) - len(missing)} of {len(gates)} gates have a delay, and each fires within its interval"
    if missing:
        yield f"no delay is given for an edge of {listing(missing, 200)}: it takes any time"
    if inputs := [net for net, delay in timing.inputs.items() if UNBOUNDED in delay]:
        yield f"no delay is given for the branches of {listing(inputs, 200)}: they take any time"
    if instant := [g.name for g in gates if not g.is_wire and any(INSTANT in delay for delay in g.delays.values())]:
        yield f"the delay given for {listing(instant)} is exactly zero"


def _spelled(entry: Entry) -> str:
    return " ".join(filter(None, [entry.kind, entry.source, entry.target, entry.instance and f"of {entry.instance}"]))


class _Annotation:
    """The SDF's entries, laid over the Verilog delays."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.arcs: dict[tuple[str, str, str], dict[str, Edges]] = {}
        """By gate, input and output pin, then by variant."""
        self.wires: dict[Branch, Edges] = {}
        self.windows: dict[str, list[Window]] = {}

    def interval(self, gate: Gate, output: str, sources: list[str], rising: bool) -> Interval | None:
        """What covers every arc from `sources`; None if one of them has no delay."""
        found: Edges = []
        for source in sources or [""]:
            variants = self.arcs.get((gate.name, source, output), {"": [None, None]})
            found += [edges[rising] or _from_verilog(gate, source, output)[rising] for edges in variants.values()]
        return None if None in found else _positive(hull(filter(None, found)))

    def add(self, entry: Entry) -> bool:
        """Whether the entry matched something."""
        if entry.kind in ("INTERCONNECT", "PORT", "NETDELAY"):
            return self._wire(entry)
        circuit = self.circuit
        if entry.instance == "*":
            gates = [gate for gate in circuit.gates if gate.cell.name == entry.celltype]
        else:
            gates = [gate for gate in [self._gate(entry.instance)] if gate]
        matched = [(self._check if entry.kind in ("SETUP", "HOLD") else self._arc)(gate, entry) for gate in gates]
        return any(matched)

    def _gate(self, path: str) -> Gate | None:
        return self.circuit.by_name.get(path) or self.circuit.by_name.get(path.removeprefix(self.circuit.name + "."))

    def _arc(self, gate: Gate, entry: Entry) -> bool:
        outputs = _pins(gate, entry.target, gate.cell.outputs)
        sources = _pins(gate, entry.source, gate.cell.inputs) + [""] * (entry.kind == "DEVICE")
        for source, output in ((source, output) for source in sources for output in outputs):
            variants = self.arcs.setdefault((gate.name, source, output), {})
            before = _from_verilog(gate, source, output)
            plain = entry.variant.strip() == "None"
            if entry.variant not in variants and not (entry.increment and plain and variants):
                variants[entry.variant] = list(variants.get(" None", before) if entry.increment else [None, None])
            for name, edges in variants.items():
                if name == entry.variant or (entry.increment and plain):
                    _lay_over(edges, entry, before)
        return bool(sources and outputs)

    def _check(self, gate: Gate, entry: Entry) -> bool:
        data = {key for sampler in gate.cell.samplers for expr in sampler.data for key in expr.support}
        pins = _pins(gate, entry.source, data & set(gate.cell.inputs))
        if value := entry.values[0]:
            times = (value.high, None) if entry.kind == "SETUP" else (None, value.high)
            edges = [rising for rising in (False, True) if entry.edge in (None, rising)]
            self.windows.setdefault(gate.name, []).extend(Window(p, rising, *times) for p in pins for rising in edges)
        return bool(pins)

    def _wire(self, entry: Entry) -> bool:
        circuit = self.circuit
        net, branches = self._end(entry.instance, entry.target)
        if not net or (entry.source and self._end(entry.instance, entry.source)[0] != net):
            return False
        if entry.kind == "NETDELAY":
            branches = [(g.name, pin) for g in circuit.readers[net] for pin in g.cell.used if g.pins[pin] == net]
            branches += [("", net)] * (net in circuit.outputs and net in circuit.driver)
        for branch in branches:
            _lay_over(self.wires.setdefault(branch, [None, None]), entry, [INSTANT, INSTANT])
        return bool(branches)

    def _end(self, instance: str, name: str) -> tuple[str | None, list[Branch]]:
        """The net at one end of a wire, and the branches that end there."""
        circuit = self.circuit
        path = f"{instance}.{name}".lstrip(".")
        owner, _, pin = path.rpartition(".")
        if (gate := self._gate(owner)) and pin in gate.pins:
            return gate.pins[pin], [(gate.name, pin)] * (pin in gate.cell.used)
        net = circuit.find(path) or circuit.find(path.removeprefix(circuit.name + "."))
        if net and owner in circuit.blocks:
            inside = [gate for gate in circuit.readers[net] if gate.name.startswith(owner + ".")]
            return net, [(gate.name, pin) for gate in inside for pin in gate.cell.used if gate.pins[pin] == net]
        return net, [("", net)] if net in circuit.outputs and net in circuit.driver else []


def _pins(gate: Gate, name: str, pins: Collection[str] | Mapping[str, object]) -> list[str]:
    """Those of `pins` that a name stands for: one, a bus, or with no name all."""
    if name in pins:
        return [name]
    return [pin for pin in pins if not name or pin.lower() == name.lower() or pin.startswith(name + "[")]


def _from_verilog(gate: Gate, source: str, output: str) -> Edges:
    given = [delay for delay in (gate.delays.get(output), gate.arcs.get((source, output))) if delay]
    return [hull(delay[rising] for delay in given) if given else None for rising in (0, 1)]


def _lay_over(edges: Edges, entry: Entry, before: Sequence[Interval | None]) -> None:
    for i, value in enumerate(entry.values):
        old = edges[i] or before[i]
        if value:
            edges[i] = (old and old.plus(value)) if entry.increment else value
