from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from gatelib.source import Location, refuse

from ..analysis.load import FileName
from ..analysis.result import Result
from ..read.job import Job
from ..report.section import Section


def write(
    *results: Result,
    report: FileName | None = None,
    vcd: FileName | None = None,
    junit: FileName | None = None,
    testbench: FileName | None = None,
    command: str = "",
    sections: Sequence[Section] = (),
) -> list[str]:
    """Write the files that are named."""
    return []


def job_files(job: Job) -> list[Path]:
    named = [job.path, job.net, *job.netlist, *job.lib, *job.spec, *job.sdf, *job.abstract.values()]
    return [path for path in named if isinstance(path, Path)]


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse a path that cannot be written, that is named twice, or that would replace an input."""
    read = {_identity(path) for path in inputs if os.path.isfile(path)}
    written = set()
    for path in outputs:
        where, real = Location(str(path)), Path(os.path.realpath(path))
        if os.path.isdir(path):
            raise refuse(where, "cannot write this file: it is a folder", "give the name of a file")
        if os.path.exists(path) and not os.path.isfile(path):
            continue
        if not os.path.isdir(real.parent):
            raise refuse(where, "cannot write this file: its folder does not exist", "make the folder first")
        if not os.access(real.parent, os.W_OK | os.X_OK) or (os.path.exists(real) and not os.access(real, os.W_OK)):
            raise refuse(where, "cannot write this file: permission denied", "choose another path")
        if _identity(real) in read:
            raise refuse(where, "this file is an input, and would be overwritten", "choose another path")
        if _identity(real) in written:
            raise refuse(where, "two outputs would be written to this file", "give each its own path")
        written.add(_identity(real))


def _identity(path: Path) -> object:
    """The same for every name of one file."""
    try:
        status = path.stat()
    except OSError:
        return path
    return status.st_dev, status.st_ino
