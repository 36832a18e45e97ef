"""Derived constraints and their slack, against plain checks of random circuits."""

import os
from collections import Counter
from dataclasses import replace
from random import Random

from random_races import design_of, random_job, with_delays

import hazard
from gatelib.logic import TRUE
from hazard.analysis.constrain.route import prove_by_slack, refute_by_simulation
from hazard.analysis.constrain.slack import slacks
from hazard.explore.outcome import Options
from hazard.explore.search import search
from hazard.net.build import build_net
from hazard.net.model import Check, Failure

SCALE = int(os.environ.get("PROPERTY_SCALE", "1"))


def timed_check_passes(design):
    """By a search of the timed Net itself, which `check` may leave for the proof by slack."""
    outcome = search(build_net(design), Options())
    assert outcome.runs or outcome.finished
    return outcome.passed


def test_constraints_suffice_and_each_is_needed(tmp_path):
    seen = Counter()
    for seed in range(25 * SCALE):
        random = Random(seed)
        keys, nets = random_job(random, tmp_path)
        result = hazard.constrain(**keys)
        seen["unmendable" if result.unmendable else result.verdict] += 1
        for _ in range(4 * result.unmendable):
            timed = with_delays(random, keys, nets)
            timed["windows"] = {net: [low, float("inf")] for net, (low, _) in timed["windows"].items()}
            assert not timed_check_passes(design_of(timed)), seed
        if result.verdict != "pass":
            continue
        found = {"order": result.order, "chain": result.chain}
        repaired = hazard.check(**keys, **found, engine="full")
        assert repaired.verdict == "pass" and not {"a", "b"} & set(repaired.unchanged), seed
        for kind, entries in found.items():
            for entry in entries:
                fewer = {**found, kind: [other for other in entries if other != entry]}
                assert hazard.check(**keys, **fewer).verdict == "fail", (seed, entry)
                seen["constraints"] += 1
    print(seen)
    assert seen["pass"] >= 15 and seen["constraints"] >= 40


def test_positive_slacks_imply_that_the_timed_check_passes(tmp_path):
    seen = Counter()
    for seed in range(60 * SCALE):
        random = Random(seed)
        design = design_of(with_delays(random, *random_job(random, tmp_path)))
        passes = timed_check_passes(design)
        proof, refutation = prove_by_slack(design, Options()), refute_by_simulation(design, Options())
        assert passes or not proof, seed
        assert not passes or not refutation, seed
        seen[passes, bool(proof or refutation)] += 1
    print(seen)
    assert seen[True, True] >= 8 and seen[False, True] >= 8


def random_constraint(random, nets):
    def event(net):
        return net + random.choice(("+", "-", "+", "-", ""))

    start, first, then, between = random.sample(nets, 4)
    kind = random.choice(("after", "after", "causality", "chain"))
    if kind == "chain":
        start = event(start)
        return {"chain": [{"slow": f"{start} {event(then)}", "fast": f"{start} {event(between)} {event(first)}"}]}
    return {
        "order": [{"first": event(first), "then": event(then), **({"after": event(start)} if kind == "after" else {})}]
    }


def test_a_constraint_with_positive_slack_never_holds_anything_back(tmp_path):
    """Whatever its paths are, and in circuits that glitch."""
    seen = Counter()
    for seed in range(25 * SCALE):
        random = Random(seed)
        keys, nets = random_job(random, tmp_path)
        keys = {**with_delays(random, keys, nets), "checks": ["conformance"] * random.randrange(2)}
        if hazard.check(**{**keys, "timed": False}).verdict != "pass":
            keys["checks"] = []
        for _ in range(8):
            design = design_of({**keys, **random_constraint(random, ["a", "b", *nets])})
            (slack,) = slacks(design, (), Options()).values()
            seen["finite" if slack.is_positive and slack.value < float("inf") else slack.is_positive] += 1
            if slack.is_positive:
                net = build_net(design)
                broken = len(net.failures)
                steps = [
                    replace(t, permitted=TRUE, checks=(Check(~t.permitted, broken),)) if t.holders else t
                    for t in net.transitions
                ]
                failures = (*net.failures, Failure("assertion", None, design.circuit.where))
                outcome = search(replace(net, transitions=tuple(steps), failures=failures), Options(all=True))
                assert outcome.finished and broken not in outcome.runs, (seed, design.constraints, slack)
    print(seen)
    assert seen["finite"] >= 3 and seen[False] >= 20
