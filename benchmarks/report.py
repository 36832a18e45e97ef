"""What a report adds to the check of a failing design of about 5,000 gates. The targets are 5 s and 2 MB."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from harness import family, hazard, measure, row, table

CIRCUITS = ("muller 2500", "wchb 2 625")
MAX_SECONDS, MAX_BYTES = 5, 2_000_000
ALONE = """
import sys, time, hazard
result = hazard.check(sys.argv[1], threads=1)
start = time.process_time()
hazard.write(result, report=sys.argv[2])
print(f"{time.process_time() - start:.2f} s")
"""
"""The difference of two whole runs is noisy, so the report is also timed alone."""


def main() -> int:
    met = True
    table(
        "A report on a failure, whole process",
        "circuit",
        "gates",
        "events",
        "check",
        "with --report",
        "added",
        "CPU alone",
        "page",
    )
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        for name in sys.argv[1:] or CIRCUITS:
            job = family(name, Path(folder), bug=True)
            gates = job.with_suffix(".v").read_text().count(" (.")
            # One thread, so that both runs find the same witness.
            plain = hazard("check", job, "--threads", 1, repeat=2)
            reported = hazard("check", job, "--threads", 1, "--report", page, repeat=2)
            if (plain.status, reported.status) != (1, 1):
                row(f"`{name} --bug`", gates, "no failure found", plain.time, reported.time, "", "", "")
                met = False
                continue
            added, size = reported.seconds - plain.seconds, page.stat().st_size
            events = len(reported.json["findings"][0]["trace"])
            alone = measure([sys.executable, "-c", ALONE, job, page]).output.strip()
            times = plain.time, reported.time, f"{added:.2f} s", alone
            row(f"`{name} --bug`", gates, events, *times, f"{size / 1e6:.2f} MB")
            met &= added < MAX_SECONDS and size < MAX_BYTES
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
