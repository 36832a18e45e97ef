"""Cells from a Liberty library: `function`, `ff`, `latch` and `statetable`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import partial

from . import formula, statetable
from .cell import Cell, NoBehaviour, Sampler, Store, expose_latches, flop_sampler
from .liberty_syntax import Group, parse
from .logic import FALSE, TRUE, Expr, Key, simplify, substitute, var
from .source import InputError, Location, defined_twice, listing, refuse
from .supply import supply_level

MAX_BUS = 4096
_SHARED_DRIVERS = {"open_drain", "open_source", "bus_hold", "resistive", "resistive_0", "resistive_1"}
_MODEL_IT = "map the cell onto a built-in one with `cells`, or give a Verilog model of it"


def read(text: str, file: str) -> dict[str, Callable[[], Cell]]:
    """Each cell's name, and a function that makes the cell or refuses it."""
    cells: dict[str, Callable[[], Cell]] = {}
    for library in parse(text, file).each("library"):
        if "include_file" in library.attributes:
            raise refuse(library.where, "include_file is not read", "merge the files")
        types = {group.names[0]: group for group in library.each("type")}
        for group in library.each("cell"):
            name = group.names[0]
            cells[name] = partial(defined_twice, name, group.where) if name in cells else partial(_make, group, types)
    return cells


def _make(group: Group, types: dict[str, Group]) -> Cell:
    builder = _Builder(group, types)
    try:
        return builder.cell()
    except InputError as error:
        raise NoBehaviour.of(error, builder.only_pins()) from None


class _Builder:
    def __init__(self, group: Group, types: dict[str, Group]) -> None:
        self.group, self.name = group, group.names[0]
        self.types = {**types, **{inner.names[0]: inner for inner in group.each("type")}}
        self.buses: dict[str, tuple[str, ...]] = {}
        self.bundles: dict[str, tuple[str, ...]] = {}
        self.pins: dict[str, dict[str, str]] = {}
        self.stores: list[Store] = []
        self.samplers: list[tuple[str, Sampler]] = []
        self.undefined = FALSE
        self.internal: dict[Key, Expr] = {}
        for pin, attributes in self._pins():
            self.pins.setdefault(pin, {}).update(attributes)

    def _refuse(self, cause: str, where: Location | None = None) -> InputError:
        return refuse(where or self.group.where, f"cell {self.name} {cause}", _MODEL_IT)

    def _range(self, name: str, first: str, last: str) -> list[str]:
        if not (re.fullmatch(r"\d{1,9}", first) and re.fullmatch(r"\d{1,9}", last)):
            raise self._refuse(f"gives no bounds for the bus {name}")
        low, high = sorted((int(first), int(last)))
        if high - low >= MAX_BUS:
            raise self._refuse(f"has a bus wider than the limit of {MAX_BUS}")
        return [f"{name}[{i}]" for i in range(low, high + 1)][:: 1 if int(last) == low else -1]

    def _pins(self) -> Iterator[tuple[str, dict[str, str]]]:
        for group in self.group.each("bus", "bundle"):
            name = group.names[0]
            if group.kind == "bundle":
                self.bundles[name] = tuple(re.findall(r'[^\s,"]+', group.attributes.get("members", "")))
            else:
                kind = self.types.get(group.attributes.get("bus_type", ""))
                bounds = kind.attributes if kind else {}
                self.buses[name] = tuple(self._range(name, bounds.get("bit_from", ""), bounds.get("bit_to", "")))
            yield from ((pin, group.attributes) for pin in self.buses.get(name) or self.bundles[name])
        for owner in (self.group, *self.group.each("bus", "bundle")):
            for group in owner.each("pin"):
                for name in group.names:
                    span = re.fullmatch(r"(.*)\[(\d+):(\d+)\]", name)
                    yield from ((pin, group.attributes) for pin in (self._range(*span.groups()) if span else [name]))

    def _formula(self, text: str, where: Location, lane: int | None = None) -> Expr:
        """In a bus's or bank's formula, the name of a bus stands for its pin in the same lane."""
        function = formula.parse(text, where, library=True)
        wide = {**self.buses, **self.bundles}
        lanes = {
            n: var(wide[n][lane]) for n in function.support & wide.keys() if lane is not None and lane < len(wide[n])
        }
        return substitute(function, lanes)

    def _storage(self, group: Group) -> None:
        if len(group.names) != (3 if group.kind.endswith("bank") else 2):
            raise self._refuse(f"has a {group.kind} group without its two state names", group.where)
        if group.attributes.keys() & {"clocked_on_also", "enable_also"}:
            raise self._refuse("has two clocks", group.where)
        if len(group.names) == 2:
            self._bit(group, group.names[0], group.names[1], None)
            return
        width = group.names[2]
        for name in group.names[:2]:
            self.bundles[name] = tuple(self._range(name, str(int(width) - 1) if width.isdecimal() else "", "0"))
        for lane, names in enumerate(zip(self.bundles[group.names[0]], self.bundles[group.names[1]], strict=True)):
            self._bit(group, *names, lane)

    def _bit(self, group: Group, state: str, inverse: str, lane: int | None) -> None:
        def read(key: str) -> Expr:
            function = self._formula(group.attributes.get(key, "0"), group.where, lane)
            return substitute(function, {inverse: ~var(state)})

        self.internal[inverse] = ~var(state)
        clear, preset = read("clear"), read("preset")
        both = tuple(group.attributes.get(f"clear_preset_var{i}") for i in (1, 2))
        shown = {name for pin in self.pins for name in re.findall(r"\w+", self._function_text(pin))}
        if both[0] not in ("L", "H") or (group.names[1] in shown and both not in (("L", "H"), ("H", "L"))):
            self.undefined |= clear & preset
        elif both[0] == "H":
            clear &= ~preset
        flop = group.kind.startswith("ff")
        keys = ("clocked_on", "next_state") if flop else ("enable", "data_in")
        if (keys[0] in group.attributes) != (keys[1] in group.attributes):
            raise self._refuse(f"needs both {keys[0]} and {keys[1]}", group.where)
        control, data = map(read, keys)
        if flop:
            self.stores.append(Store(state, control, data, clear, preset))
            self.samplers.append((state, flop_sampler(self.stores[-1], ())))
            return
        free = ~clear & ~preset
        self.stores.append(Store(state, clear=clear | (free & control & ~data), preset=preset | (control & data)))
        if control is not FALSE:
            self.samplers.append((state, Sampler((), control & free, ~control & free, (data,))))

    def _function_text(self, pin: str) -> str:
        attributes = self.pins[pin]
        return attributes.get("function") or attributes.get("state_function") or attributes.get("internal_node", "")

    def _function(self, pin: str) -> Expr:
        if not (text := self._function_text(pin)):
            raise self._refuse(f"gives no function for its pin {pin}")
        wide = (*self.buses.values(), *self.bundles.values())
        return self._formula(text, self.group.where, next((pins.index(pin) for pins in wide if pin in pins), None))

    def only_pins(self) -> Cell:
        inputs, outputs = (
            [pin for pin in self.pins if self.pins[pin].get("direction") == d] for d in ("input", "output")
        )
        power = tuple(group.names[0] for group in self.group.each("pg_pin"))
        return Cell(self.name, tuple(inputs), dict.fromkeys(outputs, FALSE), buses=self.buses, power=power)

    def cell(self) -> Cell:
        power = [group.names[0] for group in self.group.each("pg_pin")]
        directions = {pin: attributes.get("direction") for pin, attributes in self.pins.items()}
        for pin, attributes in self.pins.items():
            if directions[pin] == "inout" and "function" not in attributes:
                if supply_level(pin) is not None:
                    power.append(pin)
                    continue
                if "antenna_diode_type" in self.group.attributes:
                    directions[pin] = "input"
            shared = set(attributes.get("driver_type", "").split()) & _SHARED_DRIVERS
            if attributes.get("function") in ("0", "1"):
                shared = set()  # Some libraries mark their tie cells so.
            if "three_state" in attributes or directions[pin] == "inout" or shared:
                cause = f"cell {self.name} has the tri-state or bidirectional pin {pin}"
                raise refuse(self.group.where, cause, "a net has exactly one driver: use a multiplexer instead")
            if directions[pin] not in ("input", "output", "internal"):
                raise self._refuse(f"gives no direction for its pin {pin}")
        for group in self.group.each("ff", "latch", "ff_bank", "latch_bank"):
            self._storage(group)
        for group in self.group.each("statetable"):
            if any("input_map" in attributes for attributes in self.pins.values()):
                raise self._refuse("uses input_map", group.where)
            for name, store, samplers, undefined in statetable.read(group, self.name):
                self.internal[name] = var(store.name)
                self.stores.append(store)
                self.samplers += [(store.name, sampler) for sampler in samplers]
                self.undefined |= undefined
        forbidden = [self.group.attributes.get("contention_condition")]
        for text in filter(None, forbidden + [attributes.get("x_function") for attributes in self.pins.values()]):
            self.undefined |= self._formula(text, self.group.where)
        states = {store.name for store in self.stores}
        if len(states) < len(self.stores):
            raise self._refuse("gives two stored values the same name")
        inputs = tuple(pin for pin in self.pins if directions[pin] == "input")
        if states & self.pins.keys():
            raise self._refuse(f"gives a pin and a stored value the same name, {listing(states & self.pins.keys())}")

        def resolve(expr: Expr, path: tuple[str, ...] = ()) -> Expr:
            values = {key: self.internal[key] for key in expr.support & self.internal.keys()}
            for key in expr.support - values.keys() - states - set(inputs):
                if key not in self.pins:
                    raise self._refuse(f"reads {key}, which it does not declare")
                looped = key in path and directions[key] == "output"
                if key in path and not looped:
                    raise self._refuse(f"has a loop through its internal pin {key}")
                values[key] = var(key) if looped else resolve(self._function(key), (*path, key))
            return substitute(expr, values)

        outputs = {pin: resolve(var(pin)) for pin in self.pins if directions[pin] == "output"}
        for pin, function in outputs.items():
            if function.support & outputs.keys() - {pin}:
                raise self._refuse("has outputs that read each other")
        stores = [Store(s.name, *map(resolve, (s.clock, s.data, s.clear, s.preset))) for s in self.stores]
        for i, store in enumerate(stores):
            later = {s.name for s in stores[i:]} | outputs.keys()
            if later & (store.clock.support | store.clear.support | store.preset.support):
                raise self._refuse(f"has a loop through {store.name}")
        samplers = tuple(
            Sampler(
                tuple(pin for pin, f in outputs.items() if state in f.support) or tuple(outputs),
                resolve(s.before),
                resolve(s.after),
                tuple(map(resolve, s.data)),
            )
            for state, s in self.samplers
        )
        undefined = simplify(resolve(self.undefined))
        if undefined is TRUE:
            raise self._refuse("has no defined behaviour")
        cell = Cell(
            self.name,
            inputs,
            outputs,
            tuple(stores),
            samplers,
            undefined=undefined,
            buses=self.buses,
            power=tuple(power),
        )
        return expose_latches(cell)
