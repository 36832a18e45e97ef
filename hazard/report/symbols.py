"""Gate symbols. The shape follows from what a cell computes, so library cells and `assign`s get theirs too."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from gatelib.cell import Cell, split_hold
from gatelib.logic import literal, table

from .svg import element, path, short, text

PIN_PITCH = 20
BUBBLE = 3.5


@dataclass(frozen=True)
class Symbol:
    shape: str
    """buffer, and, or, xor, c or box."""
    bubbles: frozenset[str] = frozenset()
    """The pins that are inverted."""


def symbol_of(cell: Cell) -> Symbol:
    pins = cell.used
    if len(cell.outputs) != 1 or cell.stores or not 0 < len(pins) <= 16:
        return Symbol("box")
    ((output, function),) = cell.outputs.items()
    full = (1 << (1 << len(pins))) - 1

    def low_in(row: int) -> frozenset[str]:
        return frozenset(pin for i, pin in enumerate(pins) if not (row.bit_length() - 1) >> i & 1)

    if output in function.support:
        clear, preset = (table(part, pins) for part in split_hold(function, output))
        if clear.bit_count() != 1 or preset.bit_count() != 1 or low_in(clear) ^ low_in(preset) != set(pins):
            return Symbol("box")
        return Symbol("c", low_in(preset) if low_in(clear) else frozenset([output]))
    rows = table(function, pins)
    if len(pins) == 1 and rows in (1, 2):
        return Symbol("buffer", frozenset([output] * (rows == 1)))
    for lone, inverted in ((rows, frozenset[str]()), (rows ^ full, frozenset([output]))):
        if lone.bit_count() == 1:
            bubbles = low_in(lone) | inverted
            dual = frozenset([*pins, output]) - bubbles
            return Symbol("or", dual) if 2 * len(low_in(lone)) > len(pins) else Symbol("and", bubbles)
    odd = sum(1 << row for row in range(1 << len(pins)) if row.bit_count() & 1)
    return Symbol("xor", frozenset([output] * (rows != odd))) if rows in (odd, odd ^ full) else Symbol("box")


def size(symbol: Symbol, inputs: Sequence[str], outputs: Sequence[str]) -> tuple[int, int]:
    height = PIN_PITCH * max(len(inputs), len(outputs), 2)
    if symbol.shape == "box":
        letters = sum(max((len(short(pin, 6)) for pin in pins), default=0) for pins in (inputs, outputs))
        return max(48, 6 * letters + 22), height
    return (26, 26) if symbol.shape == "buffer" else (44, height)


def offsets(pins: Sequence[str]) -> list[int]:
    """From the middle of the symbol."""
    return [PIN_PITCH * i - PIN_PITCH * (len(pins) - 1) // 2 for i in range(len(pins))]


def outline(symbol: Symbol, cell: Cell, inputs: Sequence[str], outputs: Sequence[str]) -> Iterator[Markup]:
    """With the origin in the middle of its left side. Wires end beneath it."""
    width, height = size(symbol, inputs, outputs)
    half = height // 2
    if symbol.shape == "box":
        yield element("rect", "body", y=-half, width=width, height=height, rx=3)
        yield from _pin_names(cell, inputs, outputs, width)
    elif symbol.shape == "buffer":
        yield path("body", "M0", -half, "L", width, "0 L0", half, "z")
    elif symbol.shape in ("and", "c"):
        yield path("body", "M0", -half, "h22 a22", half, "0 0 1 0", height, "h-22 z")
        yield from [text("letter middle", 20, 6, "C")] * (symbol.shape == "c")
    else:
        back = -3 if symbol.shape == "or" else 2
        front = "Q30", -half, width, "0 Q30", half, back, half
        yield path("body", "M", back, -half, *front, "Q", back + 16, 0, back, -half, "z")
        yield from [path("line", "M-4", half, "Q12 0 -4", -half)] * (symbol.shape == "xor")
    for pins, x in ((inputs, -BUBBLE + 3 * (symbol.shape == "or")), (outputs, width + BUBBLE)):
        for pin, y in zip(pins, offsets(pins), strict=True):
            yield from [element("circle", "body", cx=x, cy=y, r=BUBBLE)] * (pin in symbol.bubbles)


def _pin_names(cell: Cell, inputs: Sequence[str], outputs: Sequence[str], width: int) -> Iterator[Markup]:
    if cell.name in ("assign", "always") and not cell.stores:
        yield text("letter middle", width / 2, 6, "ƒ")
        return
    clocks = {found[0] for store in cell.stores if (found := literal(store.clock))}
    for pin, y in zip(inputs, offsets(inputs), strict=True):
        yield from [path("line", "M0", y - 4, "l6 4 l-6 4")] * (pin in clocks)
        yield text("pin", 8 if pin in clocks else 4, y + 3.5, pin, most=6)
    for pin, y in zip(outputs, offsets(outputs), strict=True):
        yield text("pin end", width - 4, y + 3.5, pin, most=6)
