"""netlists/sweeper: the automatic sweeping module, flat and by parts."""

from pathlib import Path

import pytest

import hazard

STUDY = Path(__file__).resolve().parents[2] / "netlists" / "sweeper"


def test_flat_passes_and_every_gate_fires():
    result = hazard.check(STUDY / "flat.toml")
    assert (result.verdict, result.unchanged, result.warnings) == ("pass", (), ())


def test_both_celements_are_proved_against_their_patterns():
    result = hazard.check(STUDY / "hierarchical.toml").to_json()
    assert (result["verdict"], result["unchanged"], result["warnings"]) == ("pass", [], [])
    assert {a["instance"]: a["status"] for a in result["abstractions"]} == {"primary": "proved", "secondary": "proved"}


@pytest.mark.parametrize("job", ["flat.toml", "hierarchical.toml"])
@pytest.mark.parametrize(("edge", "window"), [("sr+", [15, 29]), ("pa+", [15, 29]), ("sr-", [35, 69])])
def test_the_deadlines_are_tight(job, edge, window):
    result = hazard.check(STUDY / job, windows={edge: window})
    assert [(finding.kind, finding.net) for finding in result.findings] == [("timing", edge[:-1])]


def test_it_needs_its_delays():
    assert hazard.check(STUDY / "flat.toml", timed=False).verdict == "fail"
