"""docs/verdicts.md for the circuits of random_circuits.py, written out with no Net and no code of hazard's.

Time goes in whole ticks, which loses nothing where all bounds are closed and whole.
"""

from functools import partial
from itertools import product
from math import inf
from typing import NamedTuple

from brute_circuit import GateModel, Levels, Step, WireModel
from brute_constraints import Constraints
from brute_specs import fired, handshake

KINDS = ("hazard", "conformance", "deadlock", "assertion", "race", "stuck", "timing")


class TooLarge(Exception):
    pass


class State(NamedTuple):
    levels: Levels
    marking: frozenset
    progress: tuple
    ages: frozenset
    """Of each running clock. A clock is an event of the circuit, or a transition of a spec."""


class Firing(NamedTuple):
    step: Step
    made: tuple
    """The transitions of the specs that make it."""
    taken: tuple
    """Those that accept it."""
    progress: tuple
    refused: str = ""
    """The net whose edge does not conform."""


class Search:
    def __init__(self, sketch, specs=()):
        self.sketch, self.keys = sketch, (keys := sketch.keys)
        self.checks = keys.get("checks", KINDS)
        self.constraints = Constraints(keys)
        self.circuit = (WireModel if keys.get("model") == "wire" else GateModel)(sketch, self.constraints)
        self.specs = [*specs, *(handshake(**c, inputs=sketch.inputs) for c in keys.get("handshake", ()))]
        self.resets = keys.get("reset", {})
        roles = {*self.resets, *keys.get("free", ()), *keys.get("hold", ())}
        self.fundamental = [] if self.specs else [net for net in sketch.inputs if net not in roles]
        self.failures, self.changed, self.edges = set(), set(), {}

    def run(self, most=3000):
        """The failures as (kind, net), and the number of states."""
        marking = frozenset().union(*(spec.marking for spec in self.specs))
        todo = [self.state(self.circuit.start, marking, self.constraints.start, {})]
        while todo:
            if (state := todo.pop()) in self.edges:
                continue
            if len(self.edges) == most:
                raise TooLarge
            failures = self.checked([*self.circuit.state_failures(state.levels), *self.assertions(state.levels)])
            self.failures |= failures
            self.edges[state] = [] if any(kind != "hazard" for kind, _ in failures) else list(self.successors(state))
            todo += self.edges[state]
            self.changed.update(*(state.levels.high ^ after.levels.high for after in self.edges[state]))
        if not self.failures and "stuck" in self.checks and not self.keys.get("timed"):
            outputs = {net for spec in self.specs for net in spec.outputs if net in self.sketch.driven}
            self.failures = {("stuck", net) for net in outputs if self.is_stuck(net)}
        return self.failures, len(self.edges)

    def checked(self, failures):
        silenced = {("hazard", net) for net in self.keys.get("inertial", ())}
        return {failure for failure in failures if failure[0] in self.checks} - silenced

    def assertions(self, now):
        for text in self.keys.get("never", ()):
            if all(self.circuit.level(now, word.lstrip("!")) != word.startswith("!") for word in text.split(" & ")):
                yield "assertion", None

    def reaching(self, found):
        while more := {s for s, afters in self.edges.items() if s not in found and not found.isdisjoint(afters)}:
            found = found | more
        return found

    def is_stuck(self, net):
        def is_wanted(s):
            edge = net, net not in s.levels.high
            return all(spec.enabled(s.marking, edge) for spec in self.specs if spec.sees(net))

        moves = {s for s, afters in self.edges.items() if any(net in s.levels.high ^ a.levels.high for a in afters)}
        wanting = self.reaching(set(filter(is_wanted, self.edges)))
        return bool(self.edges.keys() - self.reaching(moves) - self.reaching(self.edges.keys() - wanting))

    def bounds(self, clock):
        table, names = ("windows", clock[:2]) if len(clock) > 3 else ("delays", [clock[0] + "-+"[clock[1]], clock[0]])
        given = self.keys.get(table, {})
        return next((tuple(given[name]) for name in names if name in given), (0, inf))

    def in_reset(self, now):
        return [net for net, level in self.resets.items() if (net in now.high) == level]

    def state(self, now, marking, progress, ages):
        clocks = self.circuit.delayed(now) if self.keys.get("timed") else []
        for spec in self.specs if self.keys.get("windows") else ():
            clocks += [t for t in spec.moves if t.pre <= marking and not (t.net in spec.inputs and self.in_reset(now))]
        running = frozenset((clock, ages.get(clock, 0)) for clock in clocks if self.bounds(clock) != (0, inf))
        return State(now, marking, progress, running)

    def offered(self, state):
        """Each step that a gate or the environment is ready for, with the transitions that would make it."""
        now = state.levels
        steps = [(step, ()) for step in self.circuit.steps(now)]
        at_rest = not steps and not now.waiting
        nets = self.in_reset(now) or [*self.keys.get("free", ()), *self.fundamental * at_rest]
        steps += [(self.circuit.edge(now, net), ()) for net in nets]
        for net in () if self.in_reset(now) else self.sketch.inputs:
            ways = [
                spec.enabled(state.marking, (net, net not in now.high)) for spec in self.specs if net in spec.inputs
            ]
            steps += [(self.circuit.edge(now, net), made) for made in product(*ways) if made]
        return steps

    def firings(self, state, is_ripe):
        """All that only its own delay or window holds back. `taken` is None while silent steps must come first."""
        offered = self.offered(state)
        pending = [event for step, _ in offered for event in step.events] + self.circuit.delayed(state.levels)
        insists = "conformance" in self.checks
        for step, made in offered:
            progress = self.constraints.after(
                state.progress, step.events, lambda net, at: self.circuit.level(state.levels, net, at)
            )
            if not progress or self.constraints.out_of_order(step.events, pending):
                continue
            if step.overruns and not self.keys.get("overrun"):
                continue

            def paths(events, silence_first):
                return [
                    spec.paths(
                        state.marking, [e for e in events if e[0] in spec.outputs and not e[2]], is_ripe, silence_first
                    )
                    for spec in self.specs
                ]

            refused = [e[0] for k, e in enumerate(step.events) if not all(paths(step.events[: k + 1], True))]
            if refused:
                yield from [Firing(step, made, (), progress, refused[0])] * insists
                continue
            for taken in [sum(each, ()) for each in product(*paths(step.events, False))] or [None]:
                yield Firing(step, made, taken, progress)
        for spec in self.specs:
            yield from (Firing(Step((), state.levels), (t,), (), state.progress) for t in spec.enabled(state.marking))

    def successors(self, state):
        ages = dict(state.ages)

        def is_ripe(clock, path=()):
            fresh = any(t.post & clock.pre for t in path)
            return (0 if fresh else ages.get(clock, 0)) >= self.bounds(clock)[0]

        def clocks(firing):
            return firing.made or firing.step.events[:1]

        def may_fire(t, path):
            """An early output is a failure of the step that makes it, unless outputs wait."""
            return is_ripe(t, path) or ("conformance" in self.checks and t.net in self.sketch.nets)

        firings = list(self.firings(state, may_fire))
        awaited = [t for spec in self.specs for t in spec.moves if t in ages and t.net in spec.outputs]
        awaited = [t for t in awaited if self.bounds(t)[1] < inf and "timing" in self.checks]
        ended = self.specs and not state.marking
        if not firings and not awaited and not ended and not any(self.firings(state, lambda *_: True)):
            self.failures |= self.checked([("deadlock", None)])
        due = [firing for firing in firings if firing.taken is not None and all(map(is_ripe, clocks(firing)))]
        for firing in due:
            step, path = firing.step, firing.made + firing.taken
            early = [t.net for k, t in enumerate(firing.taken) if not is_ripe(t, firing.taken[:k])]
            if refused := [firing.refused] if firing.refused else early:
                self.failures.add(("conformance", refused[0]))
                continue
            failures = {("overrun", net) for net in step.overruns}
            if step.events:
                moving = partial(self.moving_inputs, firing, due)
                failures |= self.checked(self.circuit.step_failures(state.levels, step, moving))
            self.failures |= failures
            if not failures:
                used = frozenset().union(*(t.pre for t in path))
                kept = {clock: age for clock, age in ages.items() if len(clock) == 3 or not clock.pre & used}
                yield self.state(step.after, fired(state.marking, path), firing.progress, kept)
        free = [firing for firing in firings if len(firing.made) < 2 or all(map(is_ripe, firing.made))]
        if not any(ages.get(clock, 0) >= self.bounds(clock)[1] for firing in free for clock in clocks(firing)):
            yield from self.tick(state, awaited)

    def moving_inputs(self, sampling, due):
        """The inputs that can fire and are not in conflict with the sampling edge."""

        def robs(one, other):
            takes = frozenset().union(*(t.pre - t.post for t in one.made + one.taken))
            return any(takes & t.pre for t in other.made + other.taken)

        clock = sampling.step.events[0][0]
        for firing in due:
            for net, _, _ in firing.step.events * (not firing.refused):
                rivals = robs(sampling, firing) or robs(firing, sampling) or {net, clock} <= set(self.fundamental)
                if net in self.sketch.inputs and net not in self.resets and (net == clock or not rivals):
                    yield net

    def tick(self, state, awaited):
        late = {("timing", clock.net) for clock, age in state.ages if clock in awaited and age >= self.bounds(clock)[1]}
        self.failures |= late
        if state.ages and not late:
            oldest = {clock: max(bound for bound in self.bounds(clock) if bound < inf) for clock, _ in state.ages}
            yield state._replace(ages=frozenset((clock, min(age + 1, oldest[clock])) for clock, age in state.ages))
