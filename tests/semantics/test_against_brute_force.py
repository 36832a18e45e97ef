"""The Net that is built from a circuit, against a checker that builds none. HAZARD_SEEDS multiplies the seeds."""

import os
from dataclasses import replace

import pytest
from brute_force import LOGIC, GateModel, TooLarge, WireModel
from random_circuits import sketch_for

from hazard.analysis.verify import verify
from hazard.explore.outcome import Options

SEEDS = range(300 * int(os.environ.get("HAZARD_SEEDS", "1")))


def agree(seed, sketch, oracle, folder):
    """The kinds of failure that both find, or "pass"."""
    try:
        failures, states = oracle.run()
    except TooLarge:
        return set()
    result = verify(sketch.design(folder), Options("full", all=True, threads=1))
    assert {(finding.kind, finding.net) for finding in result.findings} == failures, (seed, sketch)
    if not failures:
        never_rests = oracle.fundamental and oracle.changed.isdisjoint(oracle.fundamental)
        assert result.verdict == ("inconclusive" if never_rests else "pass"), (seed, sketch)
        assert sketch.keys.get("timed") or result.states == states, (seed, sketch)
    return {kind for kind, _ in failures} or {"pass"}


@pytest.mark.parametrize(("timed", "kind"), [(False, "stuck"), (True, "timing")])
def test_gate_model(timed, kind, tmp_path):
    seen = set()
    for seed in SEEDS:
        sketch = sketch_for(seed, timed=timed)
        sketch.keys.update(model="gate", overrun=False)
        seen |= agree(seed, sketch, GateModel(sketch), tmp_path)
    assert seen >= {"pass", "hazard", "conformance", "deadlock", "assertion", "race", kind}


def test_wire_model(tmp_path):
    seen = set()
    for seed in SEEDS:
        sketch = sketch_for(seed)
        gates = [gate if gate[0] in (*LOGIC, "C2", "NC2") else None for gate in sketch.gates]
        if None in gates or GateModel(sketch).excited(sketch.high, ()):
            continue
        keys = {key: value for key, value in sketch.keys.items() if key not in ("order", "chain")}
        for overrun in (False, True)[: 1 if "checks" in keys else 2]:
            sketch = replace(sketch, keys={**keys, "model": "wire", "overrun": overrun})
            seen |= agree(seed, sketch, WireModel(sketch), tmp_path)
    assert seen >= {"pass", "hazard", "conformance", "deadlock", "overrun"}
