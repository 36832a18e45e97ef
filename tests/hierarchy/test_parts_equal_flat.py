"""A verdict by parts equals the flat one."""

import random
from collections import Counter

import pytest
from random_parts import TooLarge, case

import hazard

MOST_STATES = 3000


def cases(seeds, folder, **spoilt):
    """The cases that are good input and small, each with all its flat failures."""
    for seed in seeds:
        try:
            keys, extra = case(seed, folder, **spoilt)
            flat = hazard.check(all=True, engine="full", threads=1, **keys)
        except (hazard.InputError, TooLarge):
            continue
        if extra["abstract"] and flat.states < MOST_STATES:
            yield seed, keys, extra, flat


def failures(result):
    return {(finding.kind, finding.net) for finding in result.findings}


@pytest.mark.parametrize(
    ("seeds", "spoilt", "statuses"),
    [
        (range(100), {}, {"proved", "made", "concrete"}),
        (range(100, 200), {"changed": True}, {"proved", "made"}),
        (range(200, 300), {"wrong": True}, {"proved", "refuted"}),
    ],
    ids=["as built", "one gate changed", "wrong patterns"],
)
def test_verdict_equals_the_flat_one(tmp_path, seeds, spoilt, statuses):
    seen = Counter()
    for seed, keys, extra, flat in cases(seeds, tmp_path, **spoilt):
        result = hazard.check(threads=1, **{**keys, **extra})
        assert result.verdict == flat.verdict, seed
        assert failures(result) <= failures(flat), seed
        assert set(result.unchanged) <= set(flat.unchanged), seed
        seen[result.verdict] += 1
        seen.update(each.status for each in result.abstractions if result.verdict == "pass")
    assert min(seen[word] for word in ("pass", "fail", *statuses)) >= 3, seen


def test_focus_finds_exactly_the_failures_at_its_net(tmp_path):
    seen = Counter()
    for seed, keys, _, flat in cases(range(300, 380), tmp_path, changed=True):
        failing = sorted(net for _, net in failures(flat) if net in keys["init"])
        net = random.Random(seed).choice(failing or sorted(keys["init"]))
        result = hazard.check(focus=net, all=True, threads=1, **keys)
        assert failures(result) == {(kind, at) for kind, at in failures(flat) if at == net and kind != "stuck"}, seed
        seen.update([result.verdict, *["widened"] * (len(result.runs) > 1)])
    assert min(seen["pass"], seen["fail"], seen["widened"]) >= 3, seen


def test_merging_unasked_changes_no_verdict(tmp_path):
    merged = 0
    for seed, keys, _, flat in cases(range(400, 460), tmp_path):
        result = hazard.check(merge="auto", threads=1, **keys)
        assert result.verdict == flat.verdict, seed
        merged += bool(getattr(result, "abstractions", ()))
    assert merged >= 3
