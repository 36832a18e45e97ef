"""A cell's behaviour. Every pattern is generated from it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from .logic import FALSE, TRUE, Expr, Key, any_of, const, equivalent, literal, mux, simplify, substitute, var
from .source import InputError


@dataclass(frozen=True)
class Store:
    """A bit inside a cell, which changes in the same step as the pin that changes it.

    It takes the `data` of just before each rise of `clock`. `clear` and `preset` force it, and `clear` wins.
    A latch is a store with no clock. `clock`, `clear` and `preset` read pins and earlier stores only.
    """

    name: str
    clock: Expr = FALSE
    data: Expr = FALSE
    clear: Expr = FALSE
    preset: Expr = FALSE

    def renamed(self, name: str, values: Mapping[Key, Expr]) -> Store:
        return Store(name, *(substitute(e, values) for e in (self.clock, self.data, self.clear, self.preset)))


@dataclass(frozen=True)
class Sampler:
    """A step from `before` to `after` samples `data` for `outputs`, so `data` must be settled."""

    outputs: tuple[str, ...]
    before: Expr
    after: Expr
    data: tuple[Expr, ...]

    def renamed(self, outputs: tuple[str, ...], values: Mapping[Key, Expr]) -> Sampler:
        data = tuple(substitute(d, values) for d in self.data)
        return Sampler(outputs, substitute(self.before, values), substitute(self.after, values), data)


@dataclass(frozen=True, eq=False)
class Cell:
    """One gate. An output is excited when its function differs from its level."""

    name: str
    inputs: tuple[str, ...]
    outputs: Mapping[str, Expr]
    """Each output's function of the inputs, the stores and the outputs' own levels."""
    stores: tuple[Store, ...] = ()
    samplers: tuple[Sampler, ...] = ()
    excuses: Mapping[str, tuple[Expr, Expr]] = field(default_factory=dict)
    """An output may lose its excitation without a hazard in a step from the first condition to the second."""
    arbiter: bool = False
    """The outputs compete: falls come first, and a tie goes both ways."""
    undefined: Expr = FALSE
    """Levels for which the library gives no behaviour. Reaching them is a failure."""
    initial: Mapping[str, bool] = field(default_factory=dict)
    """Declared start levels of outputs and stores."""
    implied: Mapping[tuple[str, bool], Mapping[str, bool]] = field(default_factory=dict)
    """The start levels of stores, given the start level of an output that is more than a copy of one."""
    ports: tuple[str, ...] = ()
    """The order for connection by position; empty if the source gives none."""
    buses: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The pins of each bus, lowest first."""
    power: Mapping[str, bool | None] = field(default_factory=dict)
    """Each power pin, and the level that it needs if that is known."""
    still: tuple[str, ...] = ()
    """Pins that must never change, such as a UDP's notifier."""

    @cached_property
    def holds_state(self) -> bool:
        return bool(self.stores) or any(f.support & self.outputs.keys() for f in self.outputs.values())

    @cached_property
    def used(self) -> tuple[str, ...]:
        """The inputs that the behaviour reads."""
        parts = [*self.outputs.values(), self.undefined]
        parts += [e for s in self.stores for e in (s.clock, s.data, s.clear, s.preset)]
        read = frozenset().union(*(part.support for part in parts))
        return tuple(pin for pin in self.inputs if pin in read)

    def triggers(self, output: str) -> frozenset[str]:
        """The inputs whose edges can excite `output`."""
        keys = set(self.outputs[output].support)
        for store in reversed(self.stores):
            if store.name in keys:
                keys |= store.clock.support | store.clear.support | store.preset.support
        return frozenset(keys.intersection(self.inputs))

    def rewired(self, pins: Mapping[str, str | bool | Expr]) -> Cell:
        """With pins renamed, joined, tied to a level, or fed by a function of new pins."""
        values = {
            pin: const(new) if isinstance(new, bool) else var(new) if isinstance(new, str) else new
            for pin, new in pins.items()
        }

        def names(old: Iterable[str]) -> tuple[str, ...]:
            return tuple(dict.fromkeys(new for pin in old for new in sorted(values.get(pin, var(pin)).support)))

        def name(old: str) -> str:
            return names([old])[0]

        return replace(
            self,
            inputs=names(self.inputs),
            outputs={name(pin): substitute(function, values) for pin, function in self.outputs.items()},
            stores=tuple(store.renamed(store.name, values) for store in self.stores),
            samplers=tuple(sampler.renamed(names(sampler.outputs), values) for sampler in self.samplers),
            excuses={name(p): (substitute(a, values), substitute(b, values)) for p, (a, b) in self.excuses.items()},
            undefined=substitute(self.undefined, values),
            initial={name(key): level for key, level in self.initial.items()},
            implied={(name(pin), level): stores for (pin, level), stores in self.implied.items()},
            ports=names(self.ports),
            still=names(self.still),
        )

    def stored_after(self, before: Mapping[Key, Expr], after: Mapping[Key, Expr]) -> dict[str, Expr]:
        """The stores once the pins go from `before` to `after`. `before` also gives the stores."""
        now = {**before, **after}
        for store in self.stores:
            value = before[store.name]
            if store.clock is not FALSE:
                edge = ~substitute(store.clock, before) & substitute(store.clock, now)
                value = mux(edge, substitute(store.data, before), value)
            now[store.name] = ~substitute(store.clear, now) & (substitute(store.preset, now) | value)
        return {store.name: now[store.name] for store in self.stores}

    def outputs_after(self, levels: Mapping[Key, Expr]) -> list[dict[str, Expr]]:
        """Where the outputs come to rest at these levels: one answer, or one for each winner of a tie."""
        if not self.arbiter:
            return [{pin: substitute(f, levels) for pin, f in self.outputs.items()}]
        dropped = {**levels, **{pin: levels[pin] & substitute(f, levels) for pin, f in self.outputs.items()}}
        answers = []
        for order in (list(self.outputs), list(self.outputs)[::-1]):
            now = dict(dropped)
            for pin in order:
                now[pin] = substitute(self.outputs[pin], now)
            answers.append({pin: now[pin] for pin in self.outputs})
        return answers


class NoBehaviour(InputError):
    """A cell is refused, but its pins are known, so a built-in cell can still stand in for it."""

    pins: Cell

    @staticmethod
    def of(error: InputError, pins: Cell) -> NoBehaviour:
        refusal = NoBehaviour(error.problems)
        refusal.pins = pins
        return refusal


def flop_sampler(store: Store, outputs: tuple[str, ...]) -> Sampler:
    return Sampler(outputs, ~store.clock, store.clock & ~store.clear & ~store.preset, (store.data,))


def split_hold(function: Expr, state: str) -> tuple[Expr, Expr]:
    """When a function that reads its own `state` clears it, and when it sets it."""
    return ~substitute(function, {state: TRUE}), substitute(function, {state: FALSE})


def latch_samplers(function: Expr, state: str, outputs: tuple[str, ...]) -> tuple[Sampler, ...]:
    """The closing of the latch that `function` describes, if it is one.

    A data pin decides the value but not whether it is held. C-elements and set-reset latches have none.
    """
    clear, preset = split_hold(function, state)
    holds = simplify(~clear & ~preset)
    value = simplify(preset)
    data = sorted(value.support - holds.support)
    if holds is FALSE or not data:
        return ()
    some = every = value
    for pin in data:
        some = simplify(any_of(substitute(some, {pin: level}) for level in (FALSE, TRUE)))
        every = simplify(~any_of(~substitute(every, {pin: level}) for level in (FALSE, TRUE)))
    transparent = simplify(some & ~every)
    return (Sampler(outputs, transparent, holds, tuple(var(pin) for pin in data)),)


def expose_latches(cell: Cell) -> Cell:
    """Where a latch is only copied to outputs, let those outputs hold it themselves.

    A pulse too short for the output to follow is then a hazard, whichever way the library describes the cell.
    """
    for store in cell.stores:
        name = store.name
        readers = {pin: literal(simplify(f)) for pin, f in cell.outputs.items() if name in f.support}
        others = [e for s in cell.stores for e in (s.clock, s.data, s.clear, s.preset)] + [cell.undefined]
        others += [e for s in cell.samplers for e in (s.before, s.after, *s.data)]
        if store.clock is not FALSE or not all(readers.values()) or any(name in e.support for e in others):
            continue
        outputs, initial = dict(cell.outputs), dict(cell.initial)
        for pin, copy in readers.items():
            clear, preset = store.clear, store.preset & ~store.clear
            if copy and not copy[1]:
                clear, preset = preset, clear
            outputs[pin] = simplify(preset | (var(pin) & ~clear))
            if copy and name in initial:
                initial[pin] = initial[name] == copy[1]
        initial.pop(name, None)
        cell = replace(cell, outputs=outputs, initial=initial, stores=tuple(s for s in cell.stores if s is not store))
    return cell


def settles(function: Expr, state: str) -> bool:
    """Whether a function that reads its own `state` can never invert it."""
    clear, preset = split_hold(function, state)
    return equivalent(clear & preset, FALSE)
