"""Races in the gate model: a flip-flop samples, or a latch closes, while its data is unsettled."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from gatelib.cell import Sampler
from gatelib.logic import FALSE, Expr, Key, all_of, any_of, simplify, substitute, surely

from .draft import Draft, Step, add_check
from .gate_model import GateModel

Sure = tuple[Expr, Expr]
"""When a net is surely high, and when it is surely low."""


def samples(sampler: Sampler, values: dict[Key, Expr], step: Step) -> Expr:
    """When this step is the sampling edge. `values` are the levels at the sampler's gate."""
    before, after = substitute(sampler.before, values), substitute(sampler.after, values)
    return simplify(before & substitute(after, step.updates))


def add_races(draft: Draft, model: GateModel, steps: Sequence[Step]) -> None:
    samplers = [(gate, sampler) for gate in model.gates for sampler in gate.cell.samplers]
    if not samplers:
        return
    writers: dict[int, list[Step]] = {}
    for step in steps:
        for place in step.updates:
            writers.setdefault(place, []).append(step)
    moving = [s for s in steps if s.events and s.updates and not s.gate and s.events[0].net not in draft.design.resets]
    simulations: dict[frozenset[Step], _Simulation] = {}
    for gate, sampler in samplers:
        values = model.inputs_of(gate)
        places = {place for key in sampler.before.support | sampler.after.support for place in values[key].support}
        for step in dict.fromkeys(step for place in sorted(places) for step in writers.get(place, ())):
            if (sampling := samples(sampler, values, step)) is FALSE:
                continue
            rivals = frozenset(other for other in moving if _in_conflict(step, other, draft))
            if rivals not in simulations:
                simulations[rivals] = _Simulation(draft, [other for other in moving if other not in rivals])
            keys = sorted({key for data in sampler.data for key in data.support})
            sure = {key: simulations[rivals].sure(gate.pins[key]) for key in keys if key in gate.cell.used}
            sure.update({key: (values[key], ~values[key]) for key in keys if key not in sure})
            settled = all_of(any_of(surely(data, sure)) for data in sampler.data)
            add_check(step, sampling & ~settled, draft.failure("race", gate.stored_net(sampler)))


def _in_conflict(step: Step, other: Step, draft: Draft) -> bool:
    """Whether one takes away the other's chance to fire."""
    nets = {step.events[0].net, other.events[0].net}
    if len(nets) == 1:
        return False
    return nets <= set(draft.design.fundamental) or bool(step.takes & other.needs or other.takes & step.needs)


class _Simulation:
    """Three-valued simulation of a state, as expressions over it."""

    def __init__(self, draft: Draft, moving: Iterable[Step]) -> None:
        self.draft = draft
        self.driver = draft.design.circuit.driver
        self.known: dict[str, Sure] = {}
        self.moving: dict[str, list[Step]] = {}
        for step in moving:
            self.moving.setdefault(step.events[0].net, []).append(step)

    def sure(self, net: str) -> Sure:
        if net not in self.known:
            self._simulate(net)
        return self.known[net]

    def _simulate(self, net: str) -> None:
        """Unknowns spread one gate in each round, so a loop needs as many rounds as it has arcs that lead back."""
        order: list[str] = []
        entered: set[str] = set()
        back: set[str] = set()
        stack = [(net, False)]
        while stack:
            name, leaving = stack.pop()
            if leaving:
                order.append(name)
                self.known[name] = self._start(name)
            elif name not in self.known and name in entered:
                back.add(name)
            elif name not in self.known:
                entered.add(name)
                stack += [(name, True), *((source, False) for source in self._sources(name))]
        for _ in range(len(back) + 1):
            for name in filter(self._sources, order):
                gate, level = self.driver[name], self.draft.levels[name]
                function = gate.cell.outputs[gate.pin_of(name)]
                high, low = surely(function, {pin: self.known[gate.pins[pin]] for pin in function.support})
                self.known[name] = level & high, ~level & low

    def _sources(self, net: str) -> list[str]:
        gate = self.driver.get(net)
        return gate.reads if gate and not gate.is_sequential else []

    def _start(self, net: str) -> Sure:
        draft = self.draft
        fires = [step.guard & all_of(map(draft.ripe, step.timers)) for step in self.moving.get(net, ())]
        unknown = any_of([draft.excited.get(net, FALSE), *fires])
        return draft.levels[net] & ~unknown, ~draft.levels[net] & ~unknown
