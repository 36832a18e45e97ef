"""Which definition each instantiated name has."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path

from gatelib import builtin, genlib, liberty, liberty_syntax
from gatelib.cell import Cell
from gatelib.source import InputError, Location, Problem, listing, nearest, read_text, refuse

from ...read.job import Job
from ...read.verilog.sources import Sources, Unit
from ...read.verilog.syntax import Declaration
from ...read.verilog.tokens import Preprocessor

_SUPPLY = re.compile(r"[ad]?(?:(v(?:dd|cc|pwr|pb))|v(?:ss|gnd|nb)|gnd)(?:[ad]|io)?\d*", re.IGNORECASE)


def supply_level(name: str) -> bool | None:
    """The level of a pin or port that is named like a supply."""
    match = _SUPPLY.fullmatch(name)
    return bool(match[1]) if match else None


def is_empty(unit: Unit) -> bool:
    """Whether a module only declares things, as a black box or a filler does."""
    return not unit.is_primitive and all(
        isinstance(item, Declaration) and (item.value is None or "param" in item.words[0]) for item in unit.module.items
    )


class Library:
    def __init__(self, job: Job, atomic: set[str]) -> None:
        self.job = job
        self.atomic = atomic | set(job.atomic)
        self.builtin = builtin.cells(job.mutex == "early")
        self.modules: dict[str, Unit] = {}
        self._stubs: dict[str, Unit] = {}
        self._library: dict[str, list[Unit | Callable[[], Cell]]] = {}
        self._found: dict[str, Unit | Cell | None] = {}
        self.preprocessor = Preprocessor(job.define, job.include)
        sources = Sources(self.preprocessor)
        self._problems: list[Problem] = []
        for key, paths in (("netlist", job.netlist), ("lib", job.lib)):
            for path in dict.fromkeys(paths):
                try:
                    self._read(path, key, sources)
                except InputError as error:
                    self._problems += error.problems
        for name, target in job.cells.items():
            if target not in self.builtin:
                cause = f"cells maps {name} onto {target}, which is not a built-in cell"
                self._problems.append(Problem(job.where("cells", name), cause, nearest(target, self.builtin)))
        for name in job.atomic:
            if name not in self.names:
                cause = f"atomic names {name}, which is not a module"
                self._problems.append(Problem(job.where("atomic"), cause, nearest(name, self.names)))
        if self._problems:
            raise InputError(self._problems)

    def _read(self, path: Path, key: str, sources: Sources) -> None:
        text = read_text(path, self.job.where(key))
        if key == "lib" and (genlib.is_genlib(text) or liberty_syntax.is_liberty(text)):
            for name, make in (genlib if genlib.is_genlib(text) else liberty).read(text, str(path)).items():
                self._library.setdefault(name, []).append(make)
            return
        for unit in sources.read(path, text):
            if key == "lib":
                unit.is_cell = True
                self._library.setdefault(unit.name, []).append(unit)
                continue
            old = self.modules.setdefault(unit.name, unit)
            if old is unit or [t.value for t in old.tokens] == [t.value for t in unit.tokens]:
                continue
            if not is_empty(old) and not is_empty(unit):
                cause = f"{unit.name} is defined twice; the other definition is at {old.where}"
                self._problems.append(Problem(unit.where, cause, "keep one"))
            elif is_empty(old):
                self.modules[unit.name] = unit

    @cached_property
    def names(self) -> set[str]:
        return {*self.modules, *self._library, *self.builtin}

    def is_cell(self, unit: Unit) -> bool:
        return unit.is_cell or unit.name in self.atomic

    def stub(self, name: str) -> Unit | None:
        """An empty module of this name: it gives the order and direction of the pins."""
        self.find(name)
        return self._stubs.get(name)

    def find(self, name: str) -> Unit | Cell | None:
        """The netlist's definition, else the first library's. An empty module is no definition."""
        if name not in self._found:
            found = None
            for entry in [*filter(None, [self.modules.get(name)]), *self._library.get(name, ())]:
                if isinstance(entry, Unit) and is_empty(entry):
                    self._stubs.setdefault(name, entry)
                else:
                    found = entry if isinstance(entry, Unit) else entry()
                    break
            self._found[name] = found.primitive if isinstance(found, Unit) and found.is_primitive else found
        return self._found[name]

    def top(self) -> Unit:
        job = self.job
        if job.top:
            if job.top not in self.modules or self.modules[job.top].is_primitive:
                remedy = nearest(job.top, self.modules, f"the modules are {listing(self.modules)}")
                raise refuse(job.where("top"), f"the netlist has no module {job.top}", remedy)
            return self.modules[job.top]
        used = {name for unit in self.modules.values() for name in unit.mentions if name != unit.name}
        used |= {*job.cells, *(name for name in job.abstract.values() if isinstance(name, str))}
        roots = [unit for unit in self.modules.values() if unit.name not in used and not unit.is_primitive]
        roots = [unit for unit in roots if not self.is_cell(unit)] or roots
        roots = [unit for unit in roots if not is_empty(unit)] or roots
        if len(roots) != 1:
            names = listing(unit.name for unit in roots)
            cause = f"{names} could each be the top module" if roots else "there is no top module"
            raise refuse(roots[0].where if roots else Location(str(job.netlist[0]), 1), cause, "name one with top")
        return roots[0]
