"""Find a failing run, add a race that excludes it, and go on until the circuit passes.

Random simulation finds most failing runs far sooner than a search would. Only a search gives a pass.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random

from gatelib.logic import TRUE, any_of

from ...circuit.design import Design
from ...explore.outcome import Options, Outcome
from ...explore.search import search
from ...net.build import build_net
from ...net.model import Alarm, Check, Failure, Net
from ...read.job import Event
from .candidates import Finder, Reach
from .edges import Constraint, Edges, is_silent, untimed
from .race import Race
from .simulation import Simulation, scattered
from .sizing import Sizing

REACHES = (Reach(causes=12, edges=24), Reach(causes=60, edges=160))
CONE = 80
"""How many edges behind the end of a fast path may have to fire for it."""
SHORT_RUN = 400


class Stopped(Exception):
    """A limit ended a search."""

    def __init__(self, limit: str) -> None:
        self.limit = limit


def searched(net: Net, options: Options) -> Outcome:
    """A search that passes or finds a failure."""
    outcome = search(net, replace(options, all=False, shortest=False, count=False, progress=None))
    if not outcome.runs and not outcome.finished:
        raise Stopped(outcome.limit)
    return outcome


class Repair:
    def __init__(self, edges: Edges, options: Options, attempt: int = 0, *, only_met: bool = False) -> None:
        """Each `attempt` ranks races by other delays. With `only_met`, it takes none that the given delays miss."""
        self.edges, self.design, self.options, self.only_met = edges, edges.design, options, only_met
        self.random = Random(attempt)
        self.usual = {edge: self._usual(edge, attempt) for edge in edges.steps}
        self.simulation = Simulation(edges)
        self.races: dict[Constraint, Race] = {}
        self.banned: set[Constraint] = set()
        self.sizing = Sizing()
        for chain in self.design.chains:
            self.sizing.add(object(), (chain.slow, chain.fast))
        self.obstacle: tuple[int, list[int]] | None = None
        """The last failure, with its run, for which no race was found."""
        self._retreats = 0
        self._is_legal = True
        """The simulation's past obeys the races that were added since."""

    def _usual(self, edge: Event, attempt: int) -> float:
        """An inverter is faster than other gates, and the environment is slower."""
        gate = self.design.circuit.driver.get(edge.net)
        if is_silent(edge):
            return 0
        usual = 6 if edge in self.edges.inputs else 1 if edge.at or not gate or len(gate.reads) == 1 else 2
        return usual * (self.random.lognormvariate(0, 0.5) if attempt > 1 else usual if attempt else 1)

    def design_with(self, races: Sequence[Race]) -> Design:
        return untimed(self.design, (race.constraint for race in races))

    def run(self) -> bool:
        """Whether it found races under which the circuit passes."""
        while self._retreats <= 12 + len(self.races) // 4 and len(self.banned) <= 200 + 20 * len(self.races):
            self._report("found")
            fault = self._simulated_fault()
            if fault is None:
                fault = self._searched_fault()
            if fault is None:
                return True
            if isinstance(fault, Race):
                self.ban(fault)
            elif fault >= 0 and not self._exclude(fault):
                break
        return False

    def _report(self, doing: str) -> None:
        if self.options.expired:
            raise Stopped("time")
        if self.options.progress:
            self.options.progress(f"{len(self.races)} constraints {doing}")

    def ban(self, race: Race) -> None:
        self.banned.add(race.constraint)
        self._drop(race)

    def _drop(self, race: Race) -> None:
        del self.races[race.constraint]
        self.sizing.remove(race)
        self.simulation.forget(race)

    def _restart(self) -> None:
        self.simulation.rewind(0)
        self._is_legal = True

    def _walks(self) -> Iterator[tuple[Event, list[Race]] | None]:
        """Random runs. Yields each edge that is held back, and None at the end of each run."""
        simulation, size = self.simulation, len(self.edges.steps)
        left = 2000 + 60 * size
        while left > 0 and not self.options.expired:
            before = len(simulation)
            length = self.random.choice((60, 200 + 30 * size))
            yield from simulation.wander(self.random, scattered(self.random), length)
            left -= len(simulation) - before + 10
            yield None
            self._restart()

    def _simulated_fault(self) -> Race | int | None:
        """A race that no layout could meet, or a failure at which the simulation has stopped."""
        trusted: dict[Race, int] = {}
        for held in self._walks():
            if held is None and self.simulation.failure is not None:
                return self.simulation.failure
            for race in held[1] if held else ():
                trusted[race] = trusted.get(race, 0) + 1
                if trusted[race] < 40 and not (self._is_caused(race) and self._finishes(race)):
                    return race
        return None

    def _is_caused(self, race: Race) -> bool:
        """Whether the edge that it holds back follows from its start, so that a delay could hold it back."""
        simulation, start = self.simulation, self.simulation.progress[race][1]
        if race.is_causality:
            return True
        causes = simulation.causes(race.slow[-1], len(simulation))
        return any(step == start for step, _ in simulation.ancestors(causes, start))

    def _finishes(self, race: Race) -> bool:
        """Whether gates alone can end a race that holds an edge back. Notes which are on their way."""
        simulation, now = self.simulation, len(self.simulation)
        cone = [edge for edge in self.edges.behind(race.fast[:0:-1] or race.fast, CONE) if edge in self.edges.prompt]
        for _ in range(CONE):
            ready = [edge for edge in cone if edge in simulation.pending and race not in simulation.holders(edge)]
            if not any(simulation.try_edge(edge) for edge in ready if not simulation.holders(edge)):
                # What is left fails or is held by another race, and is judged as such.
                simulation.rewind(now)
                race.awaited.update(dict.fromkeys(edge for edge in cone if ready and edge in simulation.pending))
                race.awaited.pop(race.slow[-1], None)
                return bool(ready)
            if not simulation.is_holding(race) or race.slow[-1] not in simulation.pending:
                needed = simulation.ancestors([len(simulation)], now + 1)
                race.awaited.update(dict.fromkeys(simulation.edge_at(step) for step, _ in needed))
                simulation.rewind(now)
                return True
        simulation.rewind(now)
        return False

    def _searched_fault(self) -> Race | int | None:
        """As `_simulated_fault`, by a search; -1 if the search has to be repeated."""
        races = list(self.races.values())
        net = build_net(self.design_with(races))
        holding, count = dict(net.view.holding), len(net.failures)
        stalls = [
            Alarm(count + i, holding[race.constraint] & ~any_of(self.edges.pending[edge] for edge in race.awaited))
            for i, race in enumerate(races)
        ]
        names = [Failure("stall", None, race.constraint.where, note=str(race.constraint)) for race in races]
        outcome = searched(replace(net, failures=(*net.failures, *names), alarms=(*net.alarms, *stalls)), self.options)
        self._restart()
        if not outcome.runs:
            return self._suppressor(net, outcome.fired)
        failure, run = next(iter(outcome.runs.items()))
        self.simulation.replay(run)
        if failure >= count:
            race = races[failure - count]
            known = len(race.awaited)
            goes_on = self._finishes(race) and len(race.awaited) > known
            self._restart()
            return -1 if goes_on else race
        held = [race for edge in self.simulation.pending for race in self.simulation.holders(edge)]
        if failure == net.deadlock and held:
            return max(held, key=races.index)
        return failure if self.simulation.failure is None else self.simulation.failure

    def _suppressor(self, net: Net, fired: frozenset[int]) -> Race | None:
        """A race that keeps a transition of a spec, or an edge of an input, from ever firing."""
        lost = _unfired(self.design, net, fired)
        if not lost or not self.races:
            return None
        base = self.edges.net
        steps = [replace(t, checks=(Check(TRUE, 0),) * (i in lost)) for i, t in enumerate(base.transitions)]
        question = Net(base.places, base.initial, tuple(steps), (Failure("fires", None, self.design.circuit.where),))
        try:
            run = searched(question, replace(self.options, max_states=1_000_000)).runs.get(0, ())
        except Stopped:
            return None
        for index in run:
            if holders := self.simulation.holders(self.edges.of_step[index]):
                return holders[0]
            if self.simulation.step(index) is not None:
                break
        return None

    def _exclude(self, failure: int) -> bool:
        """Add a race against the failure at which the simulation is, or take one back. False if neither can be done."""
        simulation, run = self.simulation, self.simulation.run
        rivals: list[object] = []

        def usable(race: Race) -> bool:
            return race.constraint not in self.banned and race.constraint not in self.races

        for reach in REACHES:
            for index in run[len(simulation) :]:
                simulation.step(index)
            candidates = Finder(simulation, failure, self.usual, reach).candidates(usable)
            for candidate in candidates:
                race = candidate.forms[0]
                if (self.only_met and candidate.flaws[1]) or (candidate.flaws[0] and reach != REACHES[-1]):
                    continue
                if self.sizing.add(race, (race.slow, race.fast)):
                    self._add(race, candidate.start)
                    return True
                rivals += self.sizing.rivals((race.slow, race.fast))
        if self._is_legal:
            self.obstacle = failure, run
            self._retreats += 1
            taken = {self.edges.of_step[index] for index in run[-SHORT_RUN:]}
            races = list(self.races.values())
            blamed = [r for r in races if r in rivals] or [r for r in races if {r.slow[-1], r.fast[-1]} <= taken]
            if not blamed:
                return False
            self.ban(blamed[-1])
        self._restart()
        return True

    def _add(self, race: Race, start: int) -> None:
        """A long run goes on from before the race, since it takes long to get that far again."""
        self.races[race.constraint] = race
        race.awaited.update(dict.fromkeys(race.fast[1:] or race.fast))
        self._is_legal = start <= SHORT_RUN
        self.simulation.rewind(0 if self._is_legal else start - 1)
        self.simulation.obey(race)

    def minimise(self) -> None:
        """Drop each race without which the circuit still passes. One that is needed stays so as others go."""
        self._restart()
        needed = self._surely_needed()
        groups = [[race for race in self.races.values() if race not in needed]]
        while groups:
            self._report("left")
            group = groups.pop()
            if not group:
                continue
            net = build_net(self.design_with([race for race in self.races.values() if race not in group]))
            if searched(net, self.options).passed:
                for race in group:
                    self._drop(race)
            elif len(group) > 1:
                groups += [group[len(group) // 2 :], group[: len(group) // 2]]

    def _surely_needed(self) -> set[Race]:
        """The races whose held edge, if it is let go, soon leads to a failure that no other race prevents."""
        simulation = self.simulation
        needed: set[Race] = set()
        for held in self._walks():
            if len(needed) == len(self.races):
                break
            if not held or len(held[1]) > 1 or held[1][0] in needed:
                continue
            edge, (race,) = held
            now = len(simulation)
            near = self.edges.around([edge, race.fast[-1]])
            for _ in range(3):
                choices = simulation.choices(edge)
                while choices and len(simulation) < now + 12 and simulation.step(self.random.choice(choices)) is None:
                    free = [e for e in near if e in simulation.pending and simulation.holders(e) in ([], [race])]
                    choices = [index for each in free for index in simulation.choices(each)]
                if simulation.failure is not None and not self.edges.holds:
                    needed.add(race)
                simulation.rewind(now)
        self._restart()
        return needed


def _unfired(design: Design, net: Net, fired: frozenset[int]) -> set[int]:
    """The steps for each transition of a spec, and each edge of an input, that no fired step takes."""
    makers: dict[Event, list[int]] = {}
    for index, step in enumerate(net.transitions):
        for event in step.events if step.updates else ():
            makers.setdefault(event, []).append(index)
    groups = [makers.get(Event(name, rising), []) for name in design.circuit.inputs for rising in (False, True)]
    for actor, tokens in zip(design.actors, net.view.tokens, strict=True):
        for t in actor.stg.transitions:
            places = {tokens[place] for place in t.pre}
            steps = makers.get(Event(t.signal, t.rising), []) if t.signal else range(len(net.transitions))
            groups.append([index for index in steps if places <= net.transitions[index].excited.support])
    return {index for group in groups if fired.isdisjoint(group) for index in group}
