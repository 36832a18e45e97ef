"""docs/verdicts.md for the circuits of random_circuits.py, written out with no Net and no code of hazard's."""

from itertools import permutations, product
from math import inf

LOGIC = {
    "BUF": lambda a: a,
    "INV": lambda a: not a,
    "AND2": lambda a, b: a and b,
    "OR2": lambda a, b: a or b,
    "XOR2": lambda a, b: a != b,
    "NAND2": lambda a, b: not (a and b),
    "NOR2": lambda a, b: not (a or b),
    "OR3": lambda a, b, c: a or b or c,
}
FLOPS = ("DFF", "DFFR")
KINDS = ("hazard", "conformance", "deadlock", "assertion", "race", "stuck", "timing")


class TooLarge(Exception):
    pass


def target(cell, k, own, pins, stored=False):
    """The level that output k goes to."""
    if cell in LOGIC:
        return LOGIC[cell](*pins)
    if cell in ("C2", "NC2"):
        return own[0] if pins[0] != pins[1] else pins[0] == (cell == "C2")
    if cell == "MUTEX":
        return pins[k] and (own[k] or not own[1 - k])
    if cell == "WAIT":
        return pins[1] and (own[0] or pins[0])
    if cell == "DLATCH":
        return pins[0] if pins[1] else own[0]
    return stored


def covers(event, net, rising):
    return event in (net, net + "-+"[rising])


class Search:
    """A subclass gives `start` and `steps`. A state's first member is the set of nets that are high."""

    def __init__(self, sketch):
        self.sketch, self.keys = sketch, sketch.keys
        self.checks = self.keys.get("checks", KINDS)
        self.inertial = self.keys.get("inertial", ()) if "hazard" in self.checks else sketch.nets
        self.channel = {net: c for c in self.keys.get("handshake", ()) for net in c.values()}
        self.fundamental = [n for n in sketch.inputs if n not in self.channel and n not in self.keys.get("free", ())]
        self.failures, self.changed = set(), set()

    def spec_wants(self, high, net):
        request, acknowledge = self.channel[net].values()
        return ((request in high) == (acknowledge in high)) == (net == request)

    def offered(self, high, at_rest):
        return [
            net
            for net in self.sketch.inputs
            if (self.spec_wants(high, net) if net in self.channel else at_rest or net not in self.fundamental)
        ]

    def violates(self, high):
        return "assertion" in self.checks and any(
            all((word.lstrip("!") in high) != word.startswith("!") for word in text.split(" & "))
            for text in self.keys.get("never", ())
        )

    def run(self, most=3000):
        """The failures as (kind, net), and the number of states."""
        self.edges = {}
        todo = [self.start()]
        while todo:
            if (state := todo.pop()) in self.edges:
                continue
            if len(self.edges) == most:
                raise TooLarge
            if self.violates(state[0]):
                self.failures.add(("assertion", None))
            self.edges[state] = [] if self.violates(state[0]) else list(self.steps(state))
            todo += self.edges[state]
            self.changed.update(*(state[0] ^ after[0] for after in self.edges[state]))
        if not self.failures and "stuck" in self.checks and not self.keys.get("timed"):
            self.failures = {("stuck", net) for net in self.channel if net in self.sketch.driven and self.is_stuck(net)}
        return self.failures, len(self.edges)

    def reaching(self, found):
        while more := {s for s, afters in self.edges.items() if s not in found and not found.isdisjoint(afters)}:
            found = found | more
        return found

    def is_stuck(self, net):
        alive = self.reaching({s for s, afters in self.edges.items() if any(net in s[0] ^ a[0] for a in afters)})
        wanting = self.reaching({s for s in self.edges if self.spec_wants(s[0], net)})
        return bool(self.edges.keys() - alive - self.reaching(self.edges.keys() - wanting))


class GateModel(Search):
    """A state is the nets that are high, the flip-flops that store 1, the constraints' progress, and the clocks."""

    def start(self):
        high = frozenset(self.sketch.high)
        stored = self.cleared(high, {own[0] for cell, own, _ in self.sketch.gates if cell in FLOPS} & high)
        progress = (False,) * len(self.keys.get("order", ())), (None,) * len(self.keys.get("chain", ()))
        return high, stored, progress, self.ages(high, stored, {}, None)

    def cleared(self, high, stored):
        return frozenset(
            stored - {own[0] for cell, own, pins in self.sketch.gates if cell == "DFFR" and pins[2] in high}
        )

    def excited(self, high, stored):
        return [
            net
            for cell, own, pins in self.sketch.gates
            for k, net in enumerate(own)
            if target(cell, k, [n in high for n in own], [n in high for n in pins], net in stored) != (net in high)
        ]

    def bounds(self, clock):
        return self.keys.get(clock[0], {}).get(clock[1], (0, inf))

    def ages(self, high, stored, before, fired):
        clocks = [("delays", net) for net in self.excited(high, stored)]
        clocks += [("windows", net) for net in self.channel if self.spec_wants(high, net)]
        timed = [clock for clock in clocks if tuple(self.bounds(clock)) != (0, inf)]
        return tuple((clock, 0 if clock[1] == fired else before.get(clock, 0)) for clock in timed)

    def is_held(self, net, high, progress, active):
        rising = net not in high
        for order, is_open in zip(self.keys.get("order", ()), progress[0], strict=True):
            waits = is_open if "after" in order else any(covers(order["first"], n, n not in high) for n in active)
            if waits and covers(order["then"], net, rising):
                return True
        return any(
            race and race[0] == len(chain["slow"]) - 1 and covers(chain["slow"][-1], net, rising)
            for chain, race in zip(self.keys.get("chain", ()), progress[1], strict=True)
        )

    def advanced(self, progress, net, high):
        edge = net + "-+"[net not in high]
        orders = tuple(
            "after" in order
            and (
                covers(order["after"], net, net not in high)
                or (was and not covers(order["first"], net, net not in high))
            )
            for order, was in zip(self.keys.get("order", ()), progress[0], strict=True)
        )
        races = []
        for chain, race in zip(self.keys.get("chain", ()), progress[1], strict=True):
            slow, fast = chain["slow"], chain["fast"]
            if edge == slow[0] and all((event[:-1] in high) == (event[-1] == "-") for event in slow + fast):
                race = (1, 1)
            elif race and edge == slow[race[0]]:
                race = (race[0] + 1, race[1])
            elif race and edge == fast[race[1]] and race[1] + 1 < len(fast):
                race = (race[0], race[1] + 1)
            elif any(event[:-1] == net for event in slow + fast):
                race = None
            races.append(race)
        return orders, tuple(races)

    def is_unsettled(self, data, high, unknown):
        unknown, size = set(unknown), -1
        while size != (size := len(unknown)):
            for cell, own, pins in self.sketch.gates:
                if cell in LOGIC and own[0] not in pins:
                    nets = sorted(set(pins))
                    choices = product(*([False, True] if net in unknown else [net in high] for net in nets))
                    if len({LOGIC[cell](*(levels[nets.index(net)] for net in pins)) for levels in choices}) > 1:
                        unknown.add(own[0])
        return data in unknown

    def step_failures(self, net, high, stored, after, stored_after, active):
        before, now = self.excited(high, stored), self.excited(after, stored_after)
        for cell, own, pins in self.sketch.gates:
            for k, lost in enumerate(own):
                excused = (cell == "MUTEX" and pins[k] in after and net in own) or (cell == "WAIT" and pins[1] in after)
                if lost in before and lost not in now and lost != net and lost not in self.inertial:
                    yield from [("hazard", lost)] * (not excused or lost in high)
            if cell in (*FLOPS, "DLATCH") and pins[1] == net and (net in high) == (cell == "DLATCH"):
                rivals = self.fundamental if net in self.fundamental else ()
                unknown = [other for other in active if other not in rivals]
                if "race" in self.checks and not (cell == "DFFR" and pins[2] in after):
                    yield from [("race", own[0])] * self.is_unsettled(pins[0], high, unknown)

    def steps(self, state):
        high, stored, progress, ages = state[0], state[1], state[2], dict(state[3])
        excited = self.excited(high, stored)
        active = excited + self.offered(high, not excited)
        free = [net for net in active if not self.is_held(net, high, progress, active)]
        unheld = [net for net in free if "conformance" in self.checks or self.accepts(high, net)]
        moving = [net for net in unheld if net not in self.sketch.inputs or self.accepts(high, net)]
        awaited = [
            clock
            for clock in ages
            if clock[0] == "windows" and clock[1] in self.sketch.driven and "timing" in self.checks
            if self.bounds(clock)[1] < inf
        ]
        if not moving and not awaited and "deadlock" in self.checks:
            self.failures.add(("deadlock", None))

        def is_early(clock):
            return clock in ages and ages[clock] < self.bounds(clock)[0]

        waits = "conformance" not in self.checks
        moving = [n for n in moving if not (waits and n in self.sketch.driven and is_early(("windows", n)))]
        for net in moving:
            if is_early(("windows" if net in self.sketch.inputs else "delays", net)):
                continue
            if not self.accepts(high, net) or is_early(("windows", net)):
                self.failures.add(("conformance", net))
                continue
            after, stored_after = high ^ {net}, set(stored)
            for cell, own, pins in self.sketch.gates:
                if cell in FLOPS and pins[1] == net and net in after:
                    stored_after = stored_after - {own[0]} | ({own[0]} if pins[0] in high else set())
            stored_after = self.cleared(after, stored_after)
            failures = set(
                self.step_failures(
                    net, high, stored, after, stored_after, [n for n in active if n in excited or n in free]
                )
            )
            self.failures |= failures
            if not failures:
                yield after, stored_after, self.advanced(progress, net, high), self.ages(after, stored_after, ages, net)
        yield from self.tick(state, moving, awaited)

    def accepts(self, high, net):
        return net not in self.channel or self.spec_wants(high, net)

    def tick(self, state, moving, awaited):
        ripe = [clock for clock, age in state[3] if age >= self.bounds(clock)[1]]
        if any(net in moving and (kind == "delays" or net in self.sketch.inputs) for kind, net in ripe):
            return
        late = {("timing", clock[1]) for clock in ripe if clock in awaited}
        self.failures |= late
        if state[3] and not late:
            oldest = {clock: max(bound for bound in self.bounds(clock) if bound < inf) for clock, _ in state[3]}
            yield *state[:3], tuple((clock, min(age + 1, oldest[clock])) for clock, age in state[3])


class WireModel(Search):
    """For logic and C-elements that start stable, with no constraints. A state is the high nets and the waiting edges."""

    def start(self):
        return frozenset(self.sketch.high), frozenset()

    def branches(self, net):
        return {(net, i) for i, (_, _, pins) in enumerate(self.sketch.gates) if net in pins}

    def output(self, i, level, high, waiting):
        cell, _, pins = self.sketch.gates[i]
        return target(cell, 0, [level], [(net in high) != ((net, i) in waiting) for net in pins])

    def has_hazard(self, i, high, waiting):
        for order in permutations([branch for branch in waiting if branch[1] == i]):
            level, changes = self.sketch.gates[i][1][0] in high, 0
            for k in range(len(order)):
                before, level = level, self.output(i, level, high, waiting - set(order[: k + 1]))
                changes += level != before
            if changes > 1:
                return True
        return False

    def steps(self, state):
        high, waiting = state
        for i, (_, own, _) in enumerate(self.sketch.gates):
            if own[0] not in self.inertial and self.has_hazard(i, high, waiting):
                self.failures.add(("hazard", own[0]))
        moves = [(net, waiting) for net in self.offered(high, not waiting)]
        for branch in waiting:
            net = self.sketch.gates[branch[1]][1][0]
            changes = self.output(branch[1], net in high, high, waiting - {branch}) != (net in high)
            moves.append((net if changes else None, waiting - {branch}))
        is_dead = True
        for net, rest in moves:
            refused = net in self.channel and not self.spec_wants(high, net)
            if net is None:
                yield high, rest
            elif refused and "conformance" not in self.checks:
                continue
            elif self.branches(net) & rest and not self.keys.get("overrun"):
                continue
            elif refused or self.branches(net) & rest:
                self.failures.add(("conformance" if refused else "overrun", net))
            else:
                yield high ^ {net}, rest | self.branches(net)
            is_dead = False
        if is_dead and "deadlock" in self.checks:
            self.failures.add(("deadlock", None))
