from __future__ import annotations

from collections.abc import Callable

from ..analysis.entry import roomy, search_options
from ..analysis.forks import ForksResult, find_forks
from ..analysis.load import FileName, job_from


def forks(
    *files: FileName,
    engine: str = "auto",
    threads: int | None = None,
    max_time: float | None = None,
    max_memory: int | str | None = None,
    progress: Callable[[str], None] | None = None,
    **keys: object,
) -> ForksResult:
    """Find the forks that must be isochronic. `keys` are job keys, and override the job.

    Raises `InputError` on bad input.
    """
    options = search_options(engine, threads=threads, max_time=max_time, max_memory=max_memory, progress=progress)
    with roomy():
        return find_forks(job_from(files, keys), options)
