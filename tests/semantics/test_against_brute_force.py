"""The Net that is built from a circuit, against a checker that builds none. HAZARD_SEEDS multiplies the seeds."""

import os

import pytest
from brute_force import Search, TooLarge
from random_circuits import sketch_for
from random_jobs import job_for, stg_text

from hazard.analysis.verify import verify
from hazard.explore.outcome import Options

FACTOR = int(os.environ.get("HAZARD_SEEDS", "1"))
COMMON = {"pass", "hazard", "conformance", "deadlock", "assertion", "race"}


def agree(seed, sketch, specs, folder):
    """The kinds of failure that both find, or "pass"."""
    oracle = Search(sketch, specs)
    try:
        failures, states = oracle.run(200 if FACTOR == 1 else 3000)
    except TooLarge:
        return set()
    for i, spec in enumerate(specs):
        (path := folder / f"spec{i}.g").write_text(stg_text(spec, sketch.high))
        sketch.keys.setdefault("spec", []).append(str(path))
    result = verify(sketch.design(folder), Options("full", all=True, threads=1))
    found = {(finding.kind, finding.net) for finding in result.findings}
    slow = [t for spec in oracle.specs for t in spec.moves if oracle.bounds(t)[0]]
    if any(t.net not in sketch.nets for t in slow):
        # hazard also fails an output that comes at the very instant when a silent step that it needs may first fire.
        found -= {failure for failure in found - failures if failure[0] == "conformance"}
    if "race" in dict(found & failures) and any(t.net in sketch.inputs for t in slow):
        # Likewise it goes on past a race with another input whose window opens at that instant, and may find more.
        found &= failures
    assert found == failures, (seed, sketch, specs)
    if not result.findings:
        never_rests = oracle.fundamental and oracle.changed.isdisjoint(oracle.fundamental)
        assert result.verdict == ("inconclusive" if never_rests else "pass"), (seed, sketch, specs)
        assert sketch.keys.get("timed") or result.states == states, (seed, sketch, specs)
    return {kind for kind, _ in failures} or {"pass"}


@pytest.mark.parametrize(("timed", "kind"), [(False, "stuck"), (True, "timing")])
def test_handshakes(timed, kind, tmp_path):
    seen = set()
    for seed in range(150 * FACTOR):
        seen |= agree(seed, sketch_for(seed, timed=timed), [], tmp_path)
    assert seen >= {*COMMON, kind}


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("model", ["gate", "wire"])
def test_any_environment(model, timed, tmp_path):
    seen = set()
    for seed in range(100 * FACTOR):
        seen |= agree(seed, *job_for(seed, model, timed), tmp_path)
    assert seen >= {*COMMON, *["timing"] * timed, *["overrun"] * (model == "wire")}
