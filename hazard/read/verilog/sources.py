"""Verilog files cut into modules and primitives. Each is parsed only if the design uses it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

from gatelib import udp
from gatelib.cell import Cell, NoBehaviour
from gatelib.logic import FALSE
from gatelib.source import InputError, Location, refuse
from gatelib.supply import supply_level

from ..interval import NANOSECONDS
from .grammar import Unexpected, parse_module
from .specify import Specify, read_specify
from .syntax import Declaration, Module
from .tokens import Preprocessor, Token
from .words import KEYWORDS, NOT_READ, Parts, classify, function_code, interface, with_short_cuts

_UNITS = {"module": "endmodule", "macromodule": "endmodule", "primitive": "endprimitive"}
_ITEM_STARTS = {*KEYWORDS, "specify", "function", "task", "generate"} - {"module"}
_ZERO_DELAY = re.compile(r"//\s*(This inverter should have a short delay|#PRAGMA:\s*zero delay)", re.IGNORECASE)
_TIME = r"(10{0,2})([munpf]?s)"
_LEVELS = re.compile(r"//\s*signal values at the initial state:?(.*)", re.IGNORECASE)


@dataclass(eq=False)
class Unit:
    """One module or primitive."""

    name: str
    tokens: list[Token]
    source: Preprocessor
    is_cell: bool
    time_unit: Fraction
    implicit_nets: bool
    levels: list[list[tuple[int, list[str]]]] = field(default_factory=list)
    """Workcraft's initial-state comments: for each, the words on the comment lines that follow its heading."""
    only_interface: bool = False
    """Only the ports, the parameters and `specify` are read."""
    _functions: dict[str, Module] = field(default_factory=dict)

    @property
    def where(self) -> Location:
        return self.source.where(self.tokens[0].lineno)

    @property
    def is_primitive(self) -> bool:
        return self.tokens[0].value == "primitive"

    def same_text(self, other: Unit) -> bool:
        return [token.value for token in self.tokens] == [token.value for token in other.tokens]

    @cached_property
    def mentions(self) -> set[str]:
        """The names that this unit may instantiate."""
        pairs = zip(self.tokens[2:], self.tokens[3:], strict=False)
        return {a.value.removeprefix("\\") for a, b in pairs if b.type in ("ID", "ESCAPED", "DELAY")}

    @cached_property
    def interface(self) -> Unit:
        """For a module that stands for a built-in cell, and whose body may be anything."""
        return replace(self, only_interface=True)

    @property
    def module(self) -> Module:
        if isinstance(self._parsed, InputError):
            raise self._parsed
        return self._parsed[0]

    @cached_property
    def specify(self) -> Specify:
        if isinstance(self._parsed, InputError):
            raise self._parsed
        tokens = self._parsed[1].specify
        try:
            return read_specify(tokens, self.source)
        except Unexpected as error:
            raise _syntax_error(self.source, error.token or tokens[-1]) from None

    @cached_property
    def is_empty(self) -> bool:
        """Whether it only declares things, as a black box or a filler does."""
        if self.is_primitive or isinstance(self._parsed, InputError):
            return False
        return all(
            isinstance(item, Declaration) and (item.value is None or item.is_parameter) and not self._ties_a_port(item)
            for item in self.module.items
        )

    def _ties_a_port(self, item: Declaration) -> bool:
        supply = "supply0" in item.words or "supply1" in item.words
        return supply and item.name in self.module.ports and supply_level(item.name) is None

    @cached_property
    def _parsed(self) -> tuple[Module, Parts] | InputError:
        try:
            parts = classify(self._without_comments(), self.source)
            return self._parse(interface(parts.code) if self.only_interface else parts.code), parts._replace(code=[])
        except InputError as error:
            return error

    def function(self, name: str) -> Module | None:
        if isinstance(self._parsed, InputError) or name not in self._parsed[1].functions:
            return None
        if name not in self._functions:
            self._functions[name] = self._parse(function_code(self._parsed[1].functions[name], self.source))
        return self._functions[name]

    def _parse(self, code: list[Token]) -> Module:
        try:
            return parse_module(with_short_cuts(code))
        except Unexpected as error:
            token = error.token or code[-1]
            raise _syntax_error(self.source, token, [t.value for t in code if t.lineno == token.lineno]) from None

    @cached_property
    def primitive(self) -> Cell:
        code = _with_whole_table([token for token in self.tokens if token.type != "COMMENT"])
        tables = [token for token in code if token.type == "TABLE"]
        text = " ".join(token.value for token in code[2:-1] if token.type != "TABLE")
        header = re.match(r"\( (.*?) \) ;", text)
        starts = re.findall(r"= (?:1 '[bB])?([^ ;,]*)", text)
        if not header or len(tables) != 1 or not set(starts) <= set("01xX") or "[" in text:
            raise refuse(self.where, f"cannot read the primitive {self.name}", "it needs one-bit ports and one table")
        ports = [(part.partition("=")[0].split() or [""])[-1].removeprefix("\\") for part in header[1].split(",")]
        if len(set(ports)) != len(ports) or len(ports) < 2:
            raise refuse(self.where, f"primitive {self.name} needs an output and inputs", "name each port once")
        if re.findall(r"\boutput (?:reg )?\\?(\S+)", text) != ports[:1]:
            raise refuse(self.where, f"primitive {self.name} needs one output, as its first port", "reorder its ports")
        start = {"0": False, "1": True}.get(starts[-1]) if starts else None
        try:
            return udp.make(self.name, ports, tables[0].value[5:-8], start, self.source.where(tables[0].lineno))
        except InputError as error:
            raise NoBehaviour.of(
                error, Cell(self.name, tuple(ports[1:]), {ports[0]: FALSE}, ports=tuple(ports))
            ) from None

    def _without_comments(self) -> list[Token]:
        code: list[Token] = []
        marked: Token | None = None
        last_level_line = -2
        self.levels = []
        for token in self.tokens:
            if token.type != "COMMENT":
                if marked:
                    if (
                        code[-1].lineno == marked.lineno
                        or token.type not in ("ID", "ESCAPED")
                        or code[-1].type == "COMMA"
                        or KEYWORDS.get(token.value, "ASSIGN") != "ASSIGN"
                    ):
                        raise _misplaced(self.source, marked)
                    token.lexpos, marked = 1, None
                code.append(token)
            elif _ZERO_DELAY.match(token.value):
                marked = token
            elif heading := _LEVELS.match(token.value):
                self.levels.append([(token.lineno, heading[1].split())] if heading[1].strip() else [])
                last_level_line = token.lineno
            elif self.levels and (token.lineno == last_level_line + 1 or not self.levels[-1]):
                self.levels[-1] += [(token.lineno, words) for words in [token.value[2:].split()] if words]
                last_level_line = token.lineno
        return code


def _with_whole_table(code: list[Token]) -> list[Token]:
    """A table that holds directives comes as ordinary tokens."""
    words = [token.value for token in code]
    if "table" not in words or "endtable" not in words[(first := words.index("table")) :]:
        return code
    end = words.index("endtable", first) + 1
    return [*code[:first], Token("TABLE", " ".join(words[first:end]), code[first].lineno), *code[end:]]


def _misplaced(source: Preprocessor, comment: Token) -> InputError:
    cause = "this comment does not stand where it can take effect"
    return refuse(source.where(comment.lineno), cause, "put it inside the module, on its own line above what it marks")


def _syntax_error(source: Preprocessor, token: Token, line: Sequence[str] = ()) -> InputError:
    """`line` holds the words on the token's line."""
    where = source.where(token.lineno)
    for word in line or [token.value]:
        if word in ("highz0", "highz1"):
            return refuse(where, f"the strength {word} makes a tri-state driver, which is not modelled", "use gates")
        if word in NOT_READ:
            remedy = "write it with gates, assign or always, or map the module onto a built-in cell with `cells`"
            return refuse(where, f"{word} is outside the Verilog that is read", remedy)
    if token.type == "OPEN":
        return refuse(where, f"this {token.value} is never closed", "close it")
    remedy = "look for a missing , ; or ) before it; docs/inputs.md lists the Verilog that is read"
    return refuse(where, f"syntax error at {token.value[:40]!r}", remedy)


class Sources:
    """Reads one file after another. Directives such as `timescale` carry over."""

    def __init__(self, preprocessor: Preprocessor) -> None:
        self.preprocessor = preprocessor
        self._is_cell, self._time_unit, self._implicit_nets = False, Fraction(1), True

    def read(self, path: Path, text: str) -> list[Unit]:
        units: list[Unit] = []
        stream = iter(self.preprocessor.read(path, text))
        label = False
        for token in stream:
            if token.type == "SETTING":
                self._setting(token)
            elif token.type == "ID" and token.value in _UNITS:
                units.append(self._unit(token, stream))
            elif token.value in _ITEM_STARTS:
                cause = f"{token.value} stands outside any module"
                remedy = "if this file is a part of a module, give the file that includes it"
                raise refuse(self.preprocessor.where(token.lineno), cause, remedy)
            elif token.type == "COMMENT":
                if _LEVELS.match(token.value) or _ZERO_DELAY.match(token.value):
                    raise _misplaced(self.preprocessor, token)
            elif not (units and (token.type in ("COLON", "SEMICOLON") or (label and token.value == units[-1].name))):
                raise _syntax_error(self.preprocessor, token)
            label = token.type == "COLON"
        self._is_cell = False  # A missing `endcelldefine must not hide the gates of the next file's modules.
        self._implicit_nets = True  # Nor should one file's strictness refuse a library that follows it.
        return units

    def _unit(self, first: Token, stream: Iterator[Token]) -> Unit:
        unit = Unit("", [first], self.preprocessor, self._is_cell, self._time_unit, self._implicit_nets)
        last = _UNITS[first.value]
        for token in stream:
            if token.type == "SETTING":
                self._setting(token)
                unit.is_cell |= self._is_cell
            elif unit.name or token.type != "COMMENT":
                unit.name = unit.name or token.value.removeprefix("\\")
                unit.tokens.append(token)
                if token.value == last:
                    return self._with_time_unit(unit)
                if token.type == "OPEN":
                    raise _syntax_error(self.preprocessor, token)
                if token.value in _UNITS:
                    break
        raise refuse(unit.where, f"{first.value} {unit.name} has no {last}", "check that the file is whole")

    def _with_time_unit(self, unit: Unit) -> Unit:
        """SystemVerilog's `timeunit` and `timeprecision` come right after the header."""
        tokens = unit.tokens
        at = next((i for i, token in enumerate(tokens) if token.type == "SEMICOLON"), 0) + 1
        while at < len(tokens) and (tokens[at].type == "COMMENT" or tokens[at].value in ("timeunit", "timeprecision")):
            if tokens[at].type == "COMMENT":
                at += 1
                continue
            text = "".join(token.value for token in tokens[at + 1 : at + 5]).partition(";")[0]
            if not (scale := re.fullmatch(rf"{_TIME}(/{_TIME})?", text)):
                raise _syntax_error(self.preprocessor, tokens[at])
            if tokens[at].value == "timeunit":
                unit.time_unit = int(scale[1]) * NANOSECONDS[scale[2]]
            del tokens[at : at + (4 if scale[3] else 2)]
            at += 1
        return unit

    def _setting(self, token: Token) -> None:
        name, _, value = token.value.partition(" ")
        where = self.preprocessor.where(token.lineno)
        if name == "timescale":
            scale = re.fullmatch(f"{_TIME}/{_TIME}", value)
            if not scale:
                raise refuse(where, f"cannot read `timescale {value}", "write it as in `timescale 1ns/1ps")
            self._time_unit = int(scale[1]) * NANOSECONDS[scale[2]]
        elif name == "default_nettype":
            if value not in ("wire", "tri", "uwire", "none"):
                raise refuse(where, f"`default_nettype {value} is not read", "use wire or none")
            self._implicit_nets = value != "none"
        else:
            self._is_cell = name == "celldefine"
            if name == "resetall":
                self._time_unit, self._implicit_nets = Fraction(1), True
