from __future__ import annotations

from collections.abc import Callable

from ..analysis.check import check_job
from ..analysis.entry import roomy, search_options
from ..analysis.load import FileName, job_from
from ..analysis.result import Result


def check(
    *files: FileName,
    engine: str = "auto",
    all: bool = False,
    shortest: bool = False,
    threads: int | None = None,
    max_time: float | None = None,
    max_memory: int | str | None = None,
    progress: Callable[[str], None] | None = None,
    **keys: object,
) -> Result:
    """Verify a job file, netlists or a PNML net. `keys` are job keys, and override the job.

    Raises `InputError` on bad input.
    """
    options = search_options(engine, all, shortest, threads, max_time, max_memory, progress)
    with roomy():
        return check_job(job_from(files, keys), options)
