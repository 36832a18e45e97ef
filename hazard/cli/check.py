from __future__ import annotations

import argparse

from ..api.check import check
from ..report.text import result_text
from .flags import add_job_flags, add_search_flags, job_keys, search_keys
from .output import print_json, progress_line


def arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="JOB.toml | NETLIST.v")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--all", action="store_true", help="report every failure, not one")
    parser.add_argument("--shortest", action="store_true", help="find the shortest witness")
    add_search_flags(parser)
    add_job_flags(parser)


def run(args: argparse.Namespace) -> int:
    with progress_line() as progress:
        result = check(
            *args.files, all=args.all, shortest=args.shortest, progress=progress, **search_keys(args), **job_keys(args)
        )
    if args.json:
        print_json(result.to_json())
    else:
        print(result_text(result), end="")
    return result.exit_status
