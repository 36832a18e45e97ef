"""The timed search with and without its reductions, on shuffled `gates N`. Each time is that of a whole process."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from harness import Measured, expect, family, hazard, row, table

SIZES = (3, 5, 6, 7, 8, 12, 40, 100, 200, 300, 400)


def cells(run: Measured | None) -> tuple[object, ...]:
    return ("-",) * 3 if run is None else (run.json["states"] if finished(run) else "-", run.time, run.memory)


def finished(run: Measured | None) -> bool:
    return run is not None and run.json["verdict"] == "pass"


def main(folder: Path, limit: float) -> None:
    table("Zones", "N", "full: zones", "time", "memory", "stubborn: zones", "time", "memory", "--bug")
    going = {"full": True, "stubborn": True}
    for size in SIZES:
        job = family(f"gates {size}", folder)
        runs = {e: expect(hazard("check", job, "--engine", e, limit=limit), "pass") for e in going if going[e]}
        bug = expect(
            hazard("check", family(f"gates {size}", folder, bug=True), "--engine", "stubborn", limit=limit), "fail"
        )
        row(size, *cells(runs.get("full")), *cells(runs.get("stubborn")), bug.time)
        going = {engine: finished(runs.get(engine)) for engine in going}
        if not any(going.values()):
            return


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=60, help="seconds for one run")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), parser.parse_args().limit)
