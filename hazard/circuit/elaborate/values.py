"""Verilog expressions as one Boolean function per bit, under the standard's rules for width and sign."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

from pyverilog.vparser.ast import Identifier

from gatelib.logic import CONST, FALSE, TRUE, VAR, Expr, Key, all_of, any_of, const, mux, var
from gatelib.source import InputError, nearest

from ...read.interval import NANOSECONDS, Delay, Interval
from ...read.verilog.syntax import Argument, Declaration, Node, Slice
from .scope import MAX_WIDTH, Scope, Vector, indices

UNKNOWN, FLOATING = var(" x"), var(" z")
MAX_ARITHMETIC_WIDTH = 128

_BITWISE: dict[str, Callable[[Expr, Expr], Expr]] = {
    "And": operator.and_,
    "Or": operator.or_,
    "Xor": lambda a, b: _xor(a, b),
    "Xnor": lambda a, b: ~_xor(a, b),
}
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "Plus": operator.add,
    "Minus": operator.sub,
    "Times": operator.mul,
    "Divide": lambda a, b: Fraction(a) / b,
    "Mod": lambda a, b: a - b * int(Fraction(a) / b),
}
_SHIFTS = ("Sll", "Srl", "Sla", "Sra")
_ORDERS = {"LessThan": (0, 0), "GreaterThan": (1, 0), "GreaterEq": (0, 1), "LessEq": (1, 1)}
"""Whether to swap the operands of `<`, and whether to negate it."""
_EQUALITIES = {"Eq": True, "Eql": True, "NotEq": False, "NotEql": False}
_REDUCTIONS = ("Uand", "Unand", "Uor", "Unor", "Uxor", "Uxnor", "Ulnot")
_NAMES = ("Identifier", "Pointer", "Slice")


def kind(node: Node) -> str:
    return type(node).__name__


def identifier(name: str) -> Node:
    return Identifier(name)


def _xor(a: Expr, b: Expr) -> Expr:
    """One unknown does not cancel another."""
    return UNKNOWN if a is b and not a.support.isdisjoint((UNKNOWN.key, FLOATING.key)) else a ^ b


def identical(a: Expr, b: Expr) -> Expr:
    """`===` on one bit. A net is never x or z."""
    return const(a is b) if a in (UNKNOWN, FLOATING) or b in (UNKNOWN, FLOATING) else ~_xor(a, b)


def rounded(value: Fraction) -> int:
    """Verilog rounds a half away from zero."""
    return int(value + Fraction(1 if value > 0 else -1, 2))


def constant(value: int, width: int = 32) -> list[Expr]:
    return [TRUE if value >> i & 1 else FALSE for i in range(width)]


def as_integer(bits: Sequence[Expr], signed: bool) -> int | None:
    if any(bit.op != CONST for bit in bits):
        return None
    value = sum(1 << i for i, bit in enumerate(bits) if bit is TRUE)
    return value - (1 << len(bits)) if signed and bits and bits[-1] is TRUE else value


def resize(bits: list[Expr], width: int, signed: bool) -> list[Expr]:
    return bits[:width] + [bits[-1] if signed else FALSE] * (width - len(bits))


@lru_cache(4096)
def _literal(text: str) -> tuple[list[Expr], bool, bool] | None:
    """Its bits, whether it is signed, and whether its top bit fills any greater width."""
    match = re.fullmatch(r"(\d{0,6})'(s?)([bodh]?)(.+)|\d{1,4000}", re.sub(r"[\s_]", "", text.lower()))
    if not match:
        return None
    if not match[4]:
        return constant(int(match[0]), max(32, int(match[0]).bit_length() + 1)), True, False
    size, base, digits = match[1], match[3], match[4]
    step = {"o": 3, "h": 4}.get(base, 1)
    bits: list[Expr] = []
    if base == "d" and digits.isdecimal() and len(digits) < 4000:
        bits = constant(int(digits), int(digits).bit_length() + 1)
    else:
        for digit in reversed(digits):
            if digit not in "xz?" and (base == "d" or int(digit, 16) >> step):
                return None
            bits += [UNKNOWN if digit == "x" else FLOATING] * step if digit in "xz?" else constant(int(digit, 16), step)
    width = int(size) if size else max(32, len(bits)) if base else 1
    if not 0 < width <= MAX_WIDTH:
        return None
    return resize(bits, width, bits[-1].op == VAR), bool(match[2]), not base or (not size and bits[-1].op == VAR)


def _add(a: list[Expr], b: list[Expr], carry: Expr) -> list[Expr]:
    """The sum, with the carry as one more bit."""
    total = []
    for x, y in zip(a, b, strict=True):
        total.append(x ^ y ^ carry)
        carry = (x & y) | (carry & (x | y))
    return [*total, carry]


class Values:
    """Evaluates in one scope. Inside an `always` block, `assigned` holds the results of blocking assignments."""

    def __init__(self, scope: Scope, assigned: Mapping[Key, Expr] | None = None) -> None:
        self.scope = scope
        self.assigned = assigned
        self._sizes: dict[int, tuple[Node, int, bool]] = {}

    def _unsupported(self, node: Node) -> InputError:
        what = {"StringConst": "a string", "FloatConst": "a real number"}
        name = f"${node.syscall}" if kind(node) == "SystemCall" else what.get(kind(node), f"the {kind(node)} operator")
        return self.scope.refuse(f"{name} is not read here", "write it with gates, or with plain operators")

    def entity(self, node: Node) -> Vector | Fraction | Scope:
        """What a name, with any constant indices, refers to."""
        if kind(node) == "Identifier":
            if kind(node.scope) == "Identifier" and node.scope.scope is None and not self.scope.lookup(node.scope.name):
                cause = f"{node.scope.name}.{node.name} reaches into another module, or an undeclared block"
                raise self.scope.refuse(cause, "take the net through a port")
            owner = self.entity(node.scope) if node.scope is not None else None
            found = owner.names.get(node.name) if isinstance(owner, Scope) else None
            found = self.scope.lookup(node.name) if owner is None else found
            if found is None and owner is not None:
                raise self.scope.refuse(f"{_text(node.scope)} holds no {node.name}", "check the name")
            if found is None:
                remedy = nearest(node.name, self.scope.visible(), "declare it")
                raise self.scope.refuse(f"{node.name} is not declared", remedy)
            return found
        base = self.entity(node.var)
        if isinstance(base, Scope) and kind(node) == "Pointer" and str(self.integer(node.ptr)) in base.names:
            return base.names[str(self.integer(node.ptr))]
        if not isinstance(base, Vector) or not base.ranges:
            raise self.scope.refuse(f"{_text(node.var)} has no such index", "declare it with a range")
        return self._select(base, node)

    def _select(self, base: Vector, node: Node) -> Vector:
        left, right = base.ranges[0]
        step, stride = (1 if left >= right else -1), len(base.bits) // (abs(left - right) + 1)
        if isinstance(node, Slice):
            first, last = self.integer(node.first), self.integer(node.second)
            if node.sign != ":":
                if last < 1:
                    raise self.scope.refuse("the width of this slice is not positive", "check it")
                ends = (first + last - 1, first) if node.sign == "+:" else (first, first - last + 1)
                first, last = ends[::step]
        else:
            first = last = self.integer(node.ptr)
        if not all(min(left, right) <= end <= max(left, right) for end in (first, last)):
            index = first if first == last else f"{first}:{last}"
            raise self.scope.refuse(f"{_text(node.var)}[{index}] is outside [{left}:{right}]", "check the index")
        high, low = (first - right) * step, (last - right) * step
        bits = base.bits[min(high, low) * stride : (max(high, low) + 1) * stride]
        if isinstance(node, Slice):
            return Vector(bits if high >= low else bits[::-1])
        return Vector(bits, base.ranges[1:], base.signed and len(base.ranges) > 1)

    def vector(self, node: Node) -> Vector:
        if kind(node) == "Pointer" and kind(node.ptr) != "IntConst":
            index = self.own(node.ptr)
            base = self.entity(node.var)
            if as_integer(index, False) is None and isinstance(base, Vector) and base.ranges:
                return self._lookup_table(base, index)
        found = self.entity(node)
        if isinstance(found, Fraction):
            return Vector(constant(rounded(found)), signed=True)
        if isinstance(found, Scope):
            raise self.scope.refuse(f"{_text(node)} is a block, not a net", "name a net in it")
        return found._replace(bits=self._current(found.bits)) if self.assigned else found

    def _current(self, bits: list[Expr]) -> list[Expr]:
        return [self.assigned.get(bit.key, bit) if self.assigned and bit.op == VAR else bit for bit in bits]

    def _lookup_table(self, base: Vector, index: list[Expr]) -> Vector:
        left, right = base.ranges[0]
        if min(left, right) > 0 or 2 ** len(index) > max(left, right) + 1:
            raise self.scope.refuse("this index can be out of range", "make the index narrower, or use case")
        bits, stride = self._current(base.bits), len(base.bits) // (abs(left - right) + 1)
        self.scope.spend(len(bits) >> 3)
        words = [bits[abs(i - right) * stride : (abs(i - right) + 1) * stride] for i in range(2 ** len(index))]
        for select in index:
            pairs = zip(words[::2], words[1::2], strict=True)
            words = [[mux(select, b, a) for a, b in zip(low, high, strict=True)] for low, high in pairs]
        return Vector(words[0], base.ranges[1:])

    def targets(self, node: Node) -> list[str]:
        """The nets that an assignment to `node` drives."""
        if kind(node) in ("Concat", "LConcat"):
            return [net for part in reversed(node.list) for net in self.targets(part)]
        found = self.entity(node) if kind(node) in _NAMES else None
        if not isinstance(found, Vector) or any(bit.op != VAR for bit in found.bits):
            raise self.scope.refuse("only nets can be driven", "put a net, a slice or a concatenation here")
        return [bit.key for bit in found.bits]

    def chosen_targets(self, node: Node) -> list[tuple[Expr, list[str]]]:
        """`targets` for a statement, where the last index may be a net: each word, and when it is the one."""
        index = self.own(node.ptr) if kind(node) == "Pointer" else []
        if as_integer(index, False) is not None:
            return [(TRUE, self.targets(node))]
        nets, base = self.targets(node.var), self.entity(node.var)
        if not isinstance(base, Vector) or not base.ranges:
            raise self.scope.refuse(f"{_text(node.var)} has no such index", "declare it with a range")
        span = indices(*base.ranges[0])
        stride, width = len(nets) // len(span), max(len(index), max(map(abs, base.ranges[0])).bit_length()) + 1
        self.scope.spend(len(span) * width >> 4)
        index = resize(index, width, self.size(node.ptr)[1])
        return [
            (all_of(map(identical, index, constant(number, width))), nets[i * stride : (i + 1) * stride])
            for i, number in enumerate(span)
        ]

    def size(self, node: Node) -> tuple[int, bool]:
        """The width and sign that an expression has by itself."""
        if id(node) not in self._sizes:
            self._sizes[id(node)] = (node, *self._size(node))
        return self._sizes[id(node)][1:]

    def _size(self, node: Node) -> tuple[int, bool]:
        name = kind(node)
        if name in _BITWISE or name in _ARITHMETIC or name == "Cond":
            sides = (node.true_value, node.false_value) if name == "Cond" else (node.left, node.right)
            (a, a_signed), (b, b_signed) = map(self.size, sides)
            return max(a, b), a_signed and b_signed
        if name in ("Unot", "Uminus"):
            return self.size(node.right)
        if name in _SHIFTS or name == "Power":
            return self.size(node.left)
        if name in _ORDERS or name in _EQUALITIES or name in _REDUCTIONS or name in ("Land", "Lor"):
            return 1, False
        if name in ("Concat", "LConcat"):
            return sum(self.size(part)[0] for part in node.list), False
        # The side of a `?:` that is not chosen has a size too, though its index may be out of range.
        if name in ("Pointer", "Slice") and isinstance(base := self.entity(node.var), Vector) and base.ranges:
            stride = len(base.bits) // len(indices(*base.ranges[0]))
            if name == "Pointer":
                return stride, base.signed and len(base.ranges) > 1
            second = self.integer(node.second)
            count = len(indices(self.integer(node.first), second)) if node.sign == ":" else second
            if 0 < count <= MAX_WIDTH:
                return stride * count, False
        if name == "FunctionCall":
            from .functions import result_size  # Functions hold statements, and those hold expressions.

            return result_size(node, self.scope)
        bits, signed = self._atom(node)
        return len(bits), signed

    def own(self, node: Node) -> list[Expr]:
        if kind(node) in _NAMES:
            bits = self.vector(node).bits
            self.scope.spend(len(bits) >> 4)
            return bits
        return self.bits(node, *self.size(node))

    def assigned_to(self, width: int, node: Node) -> list[Expr]:
        size, signed = self.size(node)
        return self.bits(node, max(width, size), signed)[:width]

    def truth(self, node: Node) -> Expr:
        return any_of(self.own(node))

    def bits(self, node: Node, width: int, signed: bool) -> list[Expr]:
        """`node` in a context of this width and sign."""
        name = kind(node)
        if width > 15:
            self.scope.spend(width >> 4)
        if name in _BITWISE:
            return list(map(_BITWISE[name], self.bits(node.left, width, signed), self.bits(node.right, width, signed)))
        if name == "Unot":
            return [~bit for bit in self.bits(node.right, width, signed)]
        if name == "Uminus":
            return _add(constant(0, width), [~bit for bit in self.bits(node.right, width, signed)], TRUE)[:width]
        if name == "Cond":
            select = self.truth(node.cond)
            if select.op == CONST:
                return self.bits(node.true_value if select is TRUE else node.false_value, width, signed)
            sides = (self.bits(side, width, signed) for side in (node.true_value, node.false_value))
            return [mux(select, a, b) for a, b in zip(*sides, strict=True)]
        if name in _ARITHMETIC or name == "Power":
            return self._arithmetic(node, width, signed)
        if name in _SHIFTS:
            return self._shift(node, self.bits(node.left, width, signed), signed)
        bits, _ = self._atom(node)
        fills = name == "IntConst" and (_literal(node.value) or (0, 0, False))[2]
        return resize(bits, width, signed or fills) if bits else constant(0, width)

    def _atom(self, node: Node) -> tuple[list[Expr], bool]:
        """An expression whose width does not depend on its context."""
        name = kind(node)
        if name in _NAMES:
            found = self.vector(node)
            return found.bits, found.signed
        if name == "IntConst":
            if not (number := _literal(node.value)):
                raise self.scope.refuse(f"cannot read the number {node.value[:40]}", "check its size and digits")
            return number[:2]
        if name == "StringConst":
            return constant(int.from_bytes(node.value.encode()), 8 * max(1, len(node.value.encode()))), False
        if name in ("Concat", "LConcat", "Repeat"):
            parts, times = (node.value.list, self.integer(node.times)) if name == "Repeat" else (node.list, 1)
            bits = [bit for part in reversed(parts) for bit in self.own(part)]
            if not 0 <= len(bits) * times <= MAX_WIDTH:
                raise self.scope.refuse(f"this concatenation is wider than the limit of {MAX_WIDTH} bits", "split it")
            return bits * times, False
        if name == "FunctionCall":
            from .functions import call

            return call(node, self)
        if name == "SystemCall" and len(node.args) == 1 and node.syscall in ("signed", "unsigned"):
            return self.own(node.args[0]), node.syscall == "signed"
        if name == "SystemCall" and len(node.args) == 1 and node.syscall in ("clog2", "bits"):
            if node.syscall == "bits":
                return constant(self.size(node.args[0])[0]), True
            return constant(max(self.integer(node.args[0]) - 1, 0).bit_length()), True
        return [self._test(node)], False

    def _test(self, node: Node) -> Expr:
        name = kind(node)
        if name in ("Land", "Lor"):
            if (left := self.truth(node.left)) is const(name == "Lor"):
                return left
            return (all_of if name == "Land" else any_of)([left, self.truth(node.right)])
        if name in _REDUCTIONS:
            bits = self.own(node.right)
            while "x" in name and len(bits) > 1:
                bits = [*map(operator.xor, bits[::2], bits[1::2]), *bits[len(bits) & ~1 :]]
            value = all_of(bits) if "and" in name else any_of(bits)
            return value if name in ("Uand", "Uor", "Uxor") else ~value
        if name not in _ORDERS and name not in _EQUALITIES:
            raise self._unsupported(node)
        if self.is_real(node.left) or self.is_real(node.right):
            raise self.scope.refuse("real numbers cannot be compared here", "use whole numbers")
        (a_width, a_signed), (b_width, b_signed) = self.size(node.left), self.size(node.right)
        signed = a_signed and b_signed
        a, b = (self.bits(side, max(a_width, b_width), signed) for side in (node.left, node.right))
        if name in _EQUALITIES:
            same = all_of(identical(x, y) if name.endswith("Eql") else ~_xor(x, y) for x, y in zip(a, b, strict=True))
            return same if _EQUALITIES[name] else ~same
        swap, negate = _ORDERS[name]
        a, b = ([*side[:-1], ~side[-1]] if signed else side for side in ((b, a) if swap else (a, b)))
        at_least = _add(a, [~bit for bit in b], TRUE)[-1]
        return at_least if negate else ~at_least

    def _arithmetic(self, node: Node, width: int, signed: bool) -> list[Expr]:
        name = kind(node)
        a = self.bits(node.left, width, signed)
        x = as_integer(a, signed)
        if name == "Power":
            power = self.integer(node.right)
            if x is None or power < 0:
                raise self._unsupported(node)
            self.scope.spend(width * power.bit_length() >> 5)
            return constant(pow(x, power, 1 << width), width)
        b = self.bits(node.right, width, signed)
        y = as_integer(b, signed)
        if y == 0 and name in ("Divide", "Mod"):
            raise self.scope.refuse("this divides by zero", "check the parameters")
        if x is not None and y is not None:
            return constant(int(_ARITHMETIC[name](x, y)), width)
        if name in ("Divide", "Mod") or width > MAX_ARITHMETIC_WIDTH:
            raise self._unsupported(node)
        if name != "Times":
            return (_add(a, b, FALSE) if name == "Plus" else _add(a, [~bit for bit in b], TRUE))[:width]
        self.scope.spend(width * width)
        total = constant(0, width)
        for i, bit in enumerate(b):
            total = _add(total, [FALSE] * i + [bit & other for other in a[: width - i]], FALSE)[:width]
        return total

    def _shift(self, node: Node, bits: list[Expr], signed: bool) -> list[Expr]:
        fill = bits[-1] if signed and kind(node) == "Sra" else FALSE
        for i, select in enumerate(self.own(node.right)):
            if select is not FALSE:
                self.scope.spend(len(bits) >> 3)
                count = min(1 << min(i, 20), len(bits))
                left = kind(node) in ("Sll", "Sla")
                moved = [FALSE] * count + bits[: len(bits) - count] if left else bits[count:] + [fill] * count
                bits = [mux(select, new, old) for new, old in zip(moved, bits, strict=True)]
        return bits

    def integer(self, node: Node) -> int:
        if kind(node) == "IntConst" and node.value.isdecimal() and len(node.value) < 10:
            return int(node.value)
        value = rounded(self.number(node)) if self.is_real(node) else as_integer(self.own(node), self.size(node)[1])
        if value is None:
            raise self.scope.refuse("a constant is needed here", "use numbers, parameters and genvars only")
        return value

    def bounds(self, width: Node) -> tuple[int, int]:
        first, last = self.integer(width.msb), self.integer(width.lsb)
        if abs(first - last) >= MAX_WIDTH:
            raise self.scope.refuse(f"this range is wider than the limit of {MAX_WIDTH} bits", "check its bounds")
        return first, last

    def shape(self, item: Declaration) -> tuple[tuple[tuple[int, int], ...], bool]:
        """The bounds of each dimension of what is declared, and whether it is signed."""
        whole = "integer" in item.words
        ranges = (*map(self.bounds, item.dimensions + item.widths), *[(31, 0)] * whole)
        return ranges, "signed" in item.words or (whole and "unsigned" not in item.words)

    def is_real(self, node: Node) -> bool:
        name = kind(node)
        if name == "Identifier":
            return isinstance(self.entity(node), Fraction)
        if name == "Cond":
            return self.is_real(node.true_value) or self.is_real(node.false_value)
        if name in _ARITHMETIC or name == "Uminus":
            return any(map(self.is_real, node.children()))
        return name == "FloatConst"

    def number(self, node: Node) -> Fraction:
        """A constant, whole or real. A time with a unit comes in the module's time unit."""
        name = kind(node)
        if not self.is_real(node):
            return Fraction(self.integer(node))
        if name == "FloatConst":
            digits, unit = re.findall(r"(.*?)([munpf]?s)?$", node.value.replace("_", "")[:200])[0]
            return Fraction(digits) * (NANOSECONDS[unit] / self.scope.unit.time_unit if unit else 1)
        if name == "Identifier":
            return Fraction(self.entity(node))  # type: ignore[arg-type]
        if name == "Cond":
            return self.number(node.true_value if self.integer(node.cond) else node.false_value)
        if name == "Uminus":
            return -self.number(node.right)
        if name in ("Divide", "Mod") and not self.number(node.right):
            raise self.scope.refuse("this divides by zero", "check the parameters")
        return Fraction(_ARITHMETIC[name](self.number(node.left), self.number(node.right)))

    def delay(self, arguments: Sequence[Argument] | None) -> Delay | None:
        """`#d`, `#(rise, fall)` and longer lists, each entry a number or a min:typ:max triple."""
        if not arguments:
            return None
        edges = []
        for argument in arguments[:2]:
            if argument.name:
                raise self.scope.refuse(f"this cell has no parameter {argument.name}", "remove it")
            ends = [end for node in argument.triple or [argument.value] for end in self._span(node)]
            if min(ends) < 0:
                raise self.scope.refuse("this delay is negative", "give a delay of 0 or more")
            edges.append(Interval(min(ends) * self.scope.unit.time_unit, max(ends) * self.scope.unit.time_unit))
        return edges[-1], edges[0]

    def _span(self, node: Node) -> Sequence[Fraction]:
        if kind(node) == "StringConst":
            raise self._unsupported(node)
        if kind(node) == "Identifier" and node.name in self.scope.spans:
            return self.scope.spans[node.name]
        if self.scope.spans and _mentions(node, self.scope.spans):
            raise self.scope.refuse("a min:typ:max specparam is used in a formula", "write the triple out")
        return [self.number(node)]


def _mentions(node: Node, names: Mapping[str, object]) -> bool:
    if kind(node) == "Identifier":
        return node.name in names
    return not isinstance(node, Slice) and any(_mentions(child, names) for child in node.children())


def _text(node: Node) -> str:
    return str(node.name) if kind(node) == "Identifier" else _text(node.var)
