"""Every job that has its expected result beside it, on every engine."""

import json
from pathlib import Path

import pytest

import hazard

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = ROOT / "netlists" / "examples", ROOT / "tests" / "data" / "reported"
JOBS = [job for folder in FOLDERS for job in sorted(folder.rglob("*.toml")) if job.with_suffix(".json").exists()]


@pytest.mark.parametrize("engine", ["reference", "full", "stubborn", "sweep", "symbolic", "auto"])
@pytest.mark.parametrize("job", JOBS, ids=lambda job: f"{job.parent.name}/{job.stem}")
def test_expected_result(job, engine):
    expected = json.loads(job.with_suffix(".json").read_text())
    if engine in ("sweep", "symbolic") and "timed = true" in job.read_text():
        expected = {"error": ["cannot handle time"]}
    if "error" in expected:
        with pytest.raises(hazard.InputError) as refusal:
            hazard.check(job, engine=engine)
        assert all(word in str(refusal.value) for word in expected["error"])
        return
    failures = {(finding["kind"], finding["net"]) for finding in expected.get("findings", ())}
    every, first = hazard.check(job, engine=engine, all=True), hazard.check(job, engine=engine)
    assert every.verdict == first.verdict == expected["verdict"]
    assert every.complete
    assert {(finding.kind, finding.net) for finding in every.findings} == failures
    assert {(finding.kind, finding.net) for finding in first.findings} <= failures
    if engine in ("reference", "full", "symbolic") and "states" in expected:
        assert every.states == expected["states"]
    for finding in every.findings:
        again = hazard.replay(job, finding.trace, finding.times)
        assert (finding.kind, finding.net) in {(other.kind, other.net) for other in again.findings}
