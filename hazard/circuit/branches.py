"""Buffers on single branches of a net: the job's `slow_branches`, and wire delays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from gatelib.builtin import primitive
from gatelib.logic import TRUE, at, var
from gatelib.source import nearest, refuse

from ..read.interval import Delay
from ..read.job import Event, Job
from .model import Circuit, Gate, match

Branch = tuple[str, str]
"""A gate's name and one of its input pins. With no gate's name: the wire to that output port."""

_WIRE = replace(primitive("buf", 1), name="wire")
_ONE_EDGE = {
    rising: (
        replace(_WIRE, excuses={"O": (at(var("O"), rising), TRUE)}),
        replace(primitive("and" if rising else "or", 2), name="wire"),
    )
    for rising in (False, True)
}
"""Where only one edge is slow, a zero-delay gate passes the other at once. The buffer's copy of it is never missed."""


def with_buffers(circuit: Circuit, delays: Mapping[Branch, Delay | bool | None]) -> Circuit:
    """Each branch gets a buffer, whose net is named `net@gate`. Pins on one net with one delay share it.

    With None the delay is unbounded. With True that holds only for rising edges, and with False for falling ones.
    """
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
            edge = delays[gate.name, pin]
            cell, bypass = _ONE_EDGE[edge] if isinstance(edge, bool) else (_WIRE, None)
            buffers[name] = Gate(name, cell, {"I0": pins[pin], "O": name}, gate.where, timed, is_wire=True)
            if bypass:
                joined = {"I0": pins[pin], "I1": name, "O": (name := f"{name}@")}
                buffers[name] = Gate(name, bypass, joined, gate.where, zero_delay=True, is_wire=True)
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


def _delays(delay: Delay | bool | None) -> dict[str, Delay]:
    return {"O": delay} if isinstance(delay, tuple) else {}


def slow_branches(circuit: Circuit, job: Job) -> dict[Branch, bool | None]:
    """The branches that the job names as `net@gate`, or as `net` for all; with `net+` or `net-`, for that edge."""
    found: dict[Branch, bool | None] = {}
    for entry in job.slow_branches:
        pattern, _, reader = entry.partition("@")
        pattern, rising, _ = Event(pattern) if circuit.find(pattern) else Event.parse(pattern)
        nets = circuit.matching(pattern) or [circuit.net(pattern, job.where("slow_branches"), "slow_branches")]
        readers = {gate.name: gate for net in nets for gate in circuit.readers[net]}
        names = match(reader or "*", readers)
        if not names:
            cause = f"slow_branches names {entry}, but {reader or 'a gate'} does not read {pattern}"
            raise refuse(job.where("slow_branches"), cause, nearest(reader, readers, "write net@gate"))
        for branch in ((n, pin) for n in names for pin in readers[n].cell.used if readers[n].pins[pin] in nets):
            found[branch] = rising if found.get(branch, rising) == rising else None
    return found
