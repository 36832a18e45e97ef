"""Timers become clocks. What else time needs is made of places and silent steps, so engines know only clocks."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from gatelib.logic import FALSE, TRUE, Expr, any_of, at, simplify, substitute

from ..circuit.model import Gate, Window
from ..read.job import Chain, Order
from .draft import Draft, Step, Timer, add_check
from .gate_model import GateModel
from .model import Bound, Clock
from .races import samples


class Clockwork:
    """Adds clocks, and the silent steps that serve them, to `steps`."""

    def __init__(self, draft: Draft, model: GateModel, steps: list[Step]) -> None:
        self.draft, self.steps = draft, steps
        self.clocks: list[Clock] = []
        self.overdue: dict[int, tuple[Order | Chain, ...]] = {}
        self.writers: dict[int, list[Step]] = {}
        for step in steps:
            for timer in step.timers:
                timer.users.append(step)
            for place in step.updates:
                self.writers.setdefault(place, []).append(step)
        for timer in draft.timers:
            self._realise(timer)
        for gate in model.gates if draft.checks("race") else ():
            for window in dict.fromkeys(gate.windows):
                self._setup_and_hold(gate, window, model)

    def _writing(self, exprs: Iterable[Expr]) -> list[Step]:
        places = sorted({place for expr in exprs for place in expr.support})
        return list(dict.fromkeys(step for place in places for step in self.writers.get(place, ())))

    def _clock(self, clock: Clock, restarters: Iterable[Step]) -> int:
        for step in restarters:
            step.restarts += (len(self.clocks),)
        self.clocks.append(clock)
        return len(self.clocks) - 1

    def _mark_at(self, timer: Timer, place: Expr, when: Expr, bound: Bound) -> None:
        """Mark `place` at a bound of the timer. It is cleared when the timer stops or starts again."""
        name = self.draft.places[place.key].name
        self.steps.append(
            Step(name, (), timer.running & ~place & when, {place.key: TRUE}, timer.where, bounds=(bound,))
        )
        for step in self._writing([timer.running]):
            step.updates[place.key] = place & substitute(timer.running, step.updates)
        for step in timer.restarters:
            step.updates[place.key] = FALSE

    def _realise(self, timer: Timer) -> None:
        low, high = timer.interval
        if timer.ripe:
            clock = self._clock(Clock(timer.running & ~timer.ripe, low), timer.restarters)
            self._mark_at(timer, timer.ripe, TRUE, Bound(clock, low))
            # What reads the place must agree with the step itself that it can fire.
            for step in timer.users:
                step.permitted &= timer.ripe
        if timer.late is not None or timer.watchers:
            clock = self._clock(
                Clock(timer.running, None if timer.late is None else high, timer.late), timer.restarters
            )
            for step, failure in timer.watchers if low else ():
                step.bounds += (Bound(clock, low, failure),)
        if not timer.users:
            return
        running = timer.running
        can_wait = high is not None and any(step.unheld is not TRUE for step in timer.users)
        if can_wait:
            overdue = self.draft.place(f"{timer.name} overdue", False, timer.where)
            running &= ~overdue
        clock = self._clock(Clock(running, high), timer.restarters)
        for step in timer.users if low else ():
            step.bounds += (Bound(clock, low),)
        if can_wait and high is not None:
            # Nothing stops time: an event that is held back waits past its bound, and is due once it is released.
            unheld = any_of(step.excited if step.unheld is TRUE else step.unheld for step in timer.users)
            self.overdue[len(self.steps)] = tuple(dict.fromkeys(c for step in timer.users for c in step.holders))
            self._mark_at(timer, overdue, ~unheld, Bound(clock, high))
            self._clock(Clock(overdue & unheld, Fraction(0)), ())

    def _setup_and_hold(self, gate: Gate, window: Window, model: GateModel) -> None:
        """One edge marks a place for as long as the window lasts, and the other edge fails while it is marked."""
        draft, values = self.draft, model.inputs_of(gate)
        length = window.hold if window.setup is None else window.setup
        if length is None or length < 0 or gate.pins[window.data] in draft.design.resets:
            return
        data = at(values[window.data], window.rising)
        changes = {step: simplify(~data & substitute(data, step.updates)) for step in self._writing([data])}
        for sampler in (s for s in gate.cell.samplers if any(window.data in expr.support for expr in s.data)):
            clocking = self._writing(values[key] for key in sampler.before.support | sampler.after.support)
            sampling = {step: samples(sampler, values, step) for step in clocking}
            opens, closes = (sampling, changes) if window.setup is None else (changes, sampling)
            name = f"{gate.name} {window.data}{'-+'[window.rising]} {'hold' if window.setup is None else 'setup'}"
            recent = draft.place(name, False, gate.where)
            openers = [step for step, when in opens.items() if when is not FALSE]
            for step in openers:
                step.updates[recent.key] = recent | opens[step]
            bound = Bound(self._clock(Clock(recent, length), openers), length)
            self.steps.append(Step(name, (), recent, {recent.key: FALSE}, gate.where, bounds=(bound,)))
            for step, when in closes.items():
                if when is not FALSE:
                    add_check(step, when & recent, draft.failure("race", gate.stored_net(sampler)))
