"""Buffers on single branches of a net: the job's `slow_branches`, and wire delays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from gatelib.builtin import primitive
from gatelib.source import nearest, refuse

from ..read.interval import Delay
from ..read.job import Job
from .model import Circuit, Gate, match

Branch = tuple[str, str]
"""A gate's name and one of its input pins. With no gate's name: the wire to that output port."""

_WIRE = replace(primitive("buf", 1), name="wire")


def with_buffers(circuit: Circuit, delays: Mapping[Branch, Delay | None]) -> Circuit:
    """Each branch gets a buffer, whose net is named `net@gate`. Pins on one net with one delay share it."""
    if not delays:
        return circuit
    inner = {port: f"{port}@" for gate, port in delays if not gate}
    gates = []
    buffers: dict[str, Gate] = {}
    for gate in circuit.gates:
        pins = {pin: inner.get(net, net) for pin, net in gate.pins.items()}
        for pin in [pin for pin in gate.cell.used if (gate.name, pin) in delays]:
            timed = _delays(delays[gate.name, pin])
            name = f"{gate.pins[pin]}@{gate.name}"
            if name in buffers and buffers[name].delays != timed:
                name += f".{pin}"
            buffers[name] = Gate(name, _WIRE, {"I0": pins[pin], "O": name}, gate.where, timed, is_wire=True)
            pins[pin] = name
        gates.append(replace(gate, pins=pins) if pins != gate.pins else gate)
    for port, net in inner.items():
        where = circuit.declared.get(port, circuit.where)
        buffers[net] = Gate(net, _WIRE, {"I0": net, "O": port}, where, _delays(delays["", port]), is_wire=True)
    for name in buffers.keys() & (circuit.aliases.keys() | circuit.by_name.keys()):
        raise refuse(buffers[name].where, f"{name} names both a delayed branch and a net or gate", "rename the latter")
    return replace(
        circuit,
        gates=(*gates, *buffers.values()),
        aliases={**circuit.aliases, **{name: name for name in buffers}},
        levels=circuit.levels
        + tuple(level._replace(net=inner[level.net]) for level in circuit.levels if level.net in inner),
    )


def _delays(delay: Delay | None) -> dict[str, Delay]:
    return {"O": delay} if delay else {}


def slow_branches(circuit: Circuit, job: Job) -> dict[Branch, Delay | None]:
    """The branches that the job names as `net@gate`, or as `net` for all of them."""
    found: dict[Branch, Delay | None] = {}
    for entry in job.slow_branches:
        pattern, _, reader = entry.partition("@")
        nets = circuit.matching(pattern) or [circuit.net(pattern, job.where("slow_branches"), "slow_branches")]
        readers = {gate.name: gate for net in nets for gate in circuit.readers[net]}
        names = match(reader or "*", readers)
        if not names:
            cause = f"slow_branches names {entry}, but {reader or 'a gate'} does not read {pattern}"
            raise refuse(job.where("slow_branches"), cause, nearest(reader, readers, "write net@gate"))
        found.update({(n, pin): None for n in names for pin in readers[n].cell.used if readers[n].pins[pin] in nets})
    return found
