"""Orders and chains for the brute-force checker. An event is (net, rising, instance or "")."""

from functools import cache


@cache
def parsed(text):
    edge, _, at = text.partition("@")
    return edge.rstrip("+-"), {"+": True, "-": False}.get(edge[-1]), at


def covers(text, event):
    return parsed(text) in (event, (event[0], None, event[2]))


class Constraints:
    """Progress is whether each order is open, and for each chain None or how many events each side has had."""

    def __init__(self, keys):
        self.timings = [order for order in keys.get("order", ()) if "after" in order]
        self.causalities = [order for order in keys.get("order", ()) if "after" not in order]
        self.chains = [(chain["slow"], chain["fast"]) for chain in keys.get("chain", ())]
        self.start = (False,) * len(self.timings), (None,) * len(self.chains)

    def out_of_order(self, events, pending):
        return any(
            any(covers(order["then"], event) for event in events)
            and any(covers(order["first"], event) for event in pending)
            and not any(covers(order["first"], event) for event in events)
            for order in self.causalities
        )

    def after(self, progress, events, level):
        """The progress past one step, or None if it is held back. `level(net, at)` is of the state before it."""
        (opened, races), moved = progress, {}

        def now(net, at):
            return moved.get((net, at), level(net, at))

        for event in events:
            orders, chains = list(zip(self.timings, opened, strict=True)), list(zip(self.chains, races, strict=True))
            if any(is_open and covers(order["then"], event) for order, is_open in orders):
                return None
            if any(race and race[0] == len(slow) - 1 and covers(slow[-1], event) for (slow, _), race in chains):
                return None
            opened = tuple(covers(o["after"], event) or (was and not covers(o["first"], event)) for o, was in orders)
            races = tuple(_raced(*chain, race, event, now) for chain, race in chains)
            moved[event[0], event[2]] = event[1]
        return opened, races


def _raced(slow, fast, race, event, level):
    firsts = {(net, at): rising for net, rising, at in map(parsed, reversed(slow + fast))}
    if (event[0], event[2]) not in firsts:
        return race
    if race:
        moved = race[0] + covers(slow[race[0]], event), race[1] + covers(fast[race[1]], event)
        if moved != race and moved[1] < len(fast):
            return moved
    ready = all(level(*place) != rising for place, rising in firsts.items())
    return (1, 1) if ready and covers(slow[0], event) else None
