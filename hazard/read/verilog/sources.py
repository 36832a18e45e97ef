"""Verilog files cut into modules and primitives. Each is parsed only if the design uses it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path

from gatelib import udp
from gatelib.cell import Cell
from gatelib.source import InputError, Location, refuse

from ..interval import NANOSECONDS
from .grammar import Unexpected, parse_module
from .specify import Specify, read_specify
from .syntax import Module
from .tokens import Preprocessor, Token

_KEYWORDS = {
    word: word.upper()
    for word in (
        "module endmodule begin end assign always always_ff always_comb always_latch initial posedge negedge "
        "if else for case casex casez endcase default defparam while forever"
    ).split()
}
_KEYWORDS |= dict.fromkeys(
    (
        "input output inout wire reg logic tri uwire signed unsigned supply0 supply1 integer real realtime "
        "genvar parameter localparam specparam wand wor tri0 tri1 triand trior trireg"
    ).split(),
    "TYPE",
)
_BRACKETED = {"specify": "endspecify", "function": "endfunction", "task": "endtask"}
_UNITS = {"module": "endmodule", "macromodule": "endmodule", "primitive": "endprimitive"}
_SPECIAL = {*_KEYWORDS, *_BRACKETED, "generate", "endgenerate", "or", "unique", "priority", "int", "bit"}
_ZERO_DELAY = re.compile(r"//\s*(This inverter should have a short delay|#PRAGMA:\s*zero delay)", re.IGNORECASE)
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
    specify_tokens: list[Token] = field(default_factory=list)

    @property
    def where(self) -> Location:
        return self.source.where(self.tokens[0].lineno)

    @property
    def is_primitive(self) -> bool:
        return self.tokens[0].value == "primitive"

    @cached_property
    def mentions(self) -> set[str]:
        """The names that this unit may instantiate."""
        pairs = zip(self.tokens[2:], self.tokens[3:], strict=False)
        return {a.value.removeprefix("\\") for a, b in pairs if b.type in ("ID", "ESCAPED", "DELAY")}

    @cached_property
    def module(self) -> Module:
        try:
            return parse_module(list(self._parser_tokens()))
        except Unexpected as error:
            raise _syntax_error(self.source, error.token or self.tokens[-1]) from None

    @cached_property
    def specify(self) -> Specify:
        try:
            return read_specify(self.specify_tokens if self.module else [], self.source)
        except Unexpected as error:
            raise _syntax_error(self.source, error.token or self.specify_tokens[-1]) from None

    @cached_property
    def primitive(self) -> Cell:
        code = [token for token in self.tokens if token.type != "COMMENT"]
        tables = [token for token in code if token.type == "TABLE"]
        text = " ".join(token.value for token in code[2:-1] if token.type != "TABLE")
        header = re.match(r"\( (.*?) \) ;", text)
        starts = re.findall(r"= (?:1 '[bB])?([^ ;,]*)", text)
        if not header or len(tables) != 1 or not set(starts) <= set("01xX") or "[" in text:
            raise refuse(self.where, f"cannot read the primitive {self.name}", "it needs one-bit ports and one table")
        ports = [(part.partition("=")[0].split() or [""])[-1] for part in header[1].split(",")]
        if len(set(ports)) != len(ports) or len(ports) < 2:
            raise refuse(self.where, f"primitive {self.name} needs an output and inputs", "name each port once")
        start = {"0": False, "1": True}.get(starts[-1]) if starts else None
        return udp.make(self.name, ports, tables[0].value[5:-8], start, self.source.where(tables[0].lineno))

    def _parser_tokens(self) -> Iterator[Token]:
        """Keywords, whole numbers and plain names; without comments, `specify` blocks, functions and tasks."""
        code = self._without_comments()
        code[0].value = "module"
        position, in_events = 0, False
        while position < len(code):
            token = code[position]
            position += 1
            kind, word = token.type, token.value
            if kind == "ID" and word in _SPECIAL:
                before, after = code[position - 2], code[min(position, len(code) - 1)]
                if word in _BRACKETED:
                    end = next((i for i in range(position, len(code)) if code[i].value == _BRACKETED[word]), None)
                    if end is None:
                        raise refuse(self.source.where(token.lineno), f"{word} has no {_BRACKETED[word]}", "add it")
                    self.specify_tokens += code[position:end] if word == "specify" else []
                    position = end + 1
                    continue
                if word.endswith("generate") or (
                    word in ("unique", "priority") and after.value.startswith(("case", "if"))
                ):
                    continue
                if word == "end" and after.type == "COLON":
                    position += 2
                if word in ("int", "bit") and after.type == "ID" and before.value in ("parameter", "localparam", "("):
                    token.type, token.value = "TYPE", "integer" if word == "int" else "logic"
                elif before.type == "DOLLER":
                    token.type = "ID"
                elif word == "or":
                    token.type = "SENS_OR" if in_events else "ID"
                elif word != "logic" or after.type in ("ID", "ESCAPED", "LBRACKET"):
                    token.type = _KEYWORDS.get(word, "ID")
            elif kind == "ESCAPED" or (kind == "WORD" and code[position - 2].type != "DELAY"):
                token.type, token.value = "ID", word.removeprefix("\\")
            elif kind == "INTNUMBER_DEC" and code[position].type == "BASED":
                token.value += code[position].value
                position += 1
            elif kind == "BASED":
                token.type = "INTNUMBER_DEC"
            elif kind == "AT" or kind == "RPAREN":
                in_events = kind == "AT" and code[position].type == "LPAREN"
            yield token

    def _without_comments(self) -> list[Token]:
        code: list[Token] = []
        marked: Token | None = None
        last_level_line = -2
        self.levels, self.specify_tokens = [], []
        for token in self.tokens:
            if token.type != "COMMENT":
                if marked:
                    if (
                        code[-1].lineno == marked.lineno
                        or token.type != "ID"
                        or _KEYWORDS.get(token.value, "ASSIGN") != "ASSIGN"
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


def _misplaced(source: Preprocessor, comment: Token) -> InputError:
    cause = "this comment does not stand where it can take effect"
    return refuse(source.where(comment.lineno), cause, "put it inside the module, on its own line above what it marks")


def _syntax_error(source: Preprocessor, token: Token) -> InputError:
    where = source.where(token.lineno)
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
            elif token.type == "COMMENT":
                if _LEVELS.match(token.value) or _ZERO_DELAY.match(token.value):
                    raise _misplaced(self.preprocessor, token)
            elif not (units and (token.type in ("COLON", "SEMICOLON") or (label and token.value == units[-1].name))):
                raise _syntax_error(self.preprocessor, token)
            label = token.type == "COLON"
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
                    return unit
                if token.type == "OPEN":
                    raise _syntax_error(self.preprocessor, token)
                if token.value in _UNITS:
                    break
        raise refuse(unit.where, f"{first.value} {unit.name} has no {last}", "check that the file is whole")

    def _setting(self, token: Token) -> None:
        name, _, value = token.value.partition(" ")
        where = self.preprocessor.where(token.lineno)
        if name == "timescale":
            scale = re.fullmatch(r"(10{0,2})([munpf]?s)/10{0,2}[munpf]?s", value)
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
