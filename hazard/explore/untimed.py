"""Which of the kernel's searches run on a net without time."""

from __future__ import annotations

from dataclasses import replace

from ..net.model import Net
from .outcome import Options, Outcome
from .portfolio import SECOND, Entry, race

FULL_BYTES = 2**30
"""What `auto` lets the full search store, while there are others."""

ORDERS = (
    Entry("symbolic", 0),
    Entry("symbolic", 1),
    *(Entry("symbolic", variant, share=0.25, after=SECOND * (variant // 2) ** 2) for variant in range(2, 6)),
)
REDUCING = (
    Entry("stubborn", share=2, after=SECOND // 100),
    *(e._replace(after=e.after + SECOND // 20) for e in ORDERS),
)


def _entries(net: Net, options: Options) -> list[Entry]:
    if options.engine == "symbolic":
        return list(ORDERS)
    if options.engine != "auto":
        return [Entry(options.engine, threads=options.cores)]
    # The full search goes first: on a small net it ends at once, with an exact count and a shortest witness.
    most = FULL_BYTES // (len(net.places) // 8 + 24)
    others = [entry for entry in REDUCING if not options.count or entry.engine == "symbolic"]
    return [Entry("full", share=0.3, after=-SECOND // 20, max_states=most), *others]


def search_untimed(net: Net, options: Options) -> Outcome:
    plain = options if options.engine == "full" else replace(options, shortest=False)
    outcome = race(net, _entries(net, options), plain)
    if outcome.passed and net.goals and outcome.engine in ("full", "sweep"):
        goals = race(net, REDUCING if options.engine == "auto" else [Entry("stubborn")], replace(plain, all=True))
        outcome = replace(outcome, runs=goals.runs, finished=goals.finished, limit=goals.limit)
    if options.shortest and not plain.shortest and outcome.runs.keys() - {goal.failure for goal in net.goals}:
        return shortened(outcome, race(net, [Entry("full", threads=options.cores)], options))
    return outcome


def shortened(outcome: Outcome, shortest: Outcome) -> Outcome:
    """What a breadth-first search found, and the other runs where it reached a limit first."""
    if not shortest.limit:
        return shortest
    note = f"the search for a shortest witness reached the {shortest.limit} limit, so a shorter one may exist"
    return replace(outcome, runs={**outcome.runs, **shortest.runs}, notes=[*outcome.notes, note])
