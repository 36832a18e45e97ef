from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from gatelib import builtin
from gatelib.describe import Description, describe
from gatelib.source import nearest, refuse

from ..analysis.entry import roomy
from ..analysis.load import FileName
from ..read.job import FLAGS, Job


def cells(name: str | None = None, *, lib: Sequence[FileName] = (), mutex: str = "late") -> list[Description]:
    """The pattern of each built-in cell, or of the one named, which may also come from a library."""
    known = builtin.cells(mutex == "early")
    if name is None:
        return [describe(cell) for cell in known.values()]
    with roomy():
        if lib:
            from ..circuit.elaborate.library import Library
            from ..circuit.elaborate.modules import library_cell

            return [describe(library_cell(Library(Job(lib=tuple(map(Path, lib)), mutex=mutex), set()), name))]
        if name not in known:
            raise refuse(FLAGS, f"{name} is not a built-in cell", nearest(name, known, "name its library with --lib"))
        return [describe(known[name])]
