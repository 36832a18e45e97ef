"""`hazard check`: a job in, a result out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..explore.outcome import Options
from ..net.model import Net
from ..net.plain import plain_net
from ..read.job import Job
from .load import load_design
from .result import Result
from .routes import verify_by_best_route
from .specs import LimitReached
from .verify import limit_reason, verify_net


def check_job(job: Job, options: Options, scheduler: str | None = None, focus: Sequence[str] = ()) -> Result:
    if job.abstract or job.concrete or job.merge or scheduler is not None or focus:
        from .hierarchy.jobs import check_jobs

        return check_jobs([job], options, scheduler, focus)[0]
    if job.net:
        return verify_net(net_of_file(job), None, replace(options, count=not job.checks))
    try:
        return verify_by_best_route(load_design(job, options), options)
    except LimitReached as reached:
        return stopped(reached, options)


def stopped(reached: LimitReached, options: Options) -> Result:
    return Result("inconclusive", options.engine, 0, False, reason=limit_reason(reached.limit, reached.during, options))


def net_of_file(job: Job) -> Net:
    from ..read.pnml import read_pnml

    assert job.net
    return plain_net(read_pnml(job.net, job.where("net")), job)
