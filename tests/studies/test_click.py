"""netlists/click: a bundled-data pipeline, with its matched delay right and too short."""

from pathlib import Path

import hazard

STUDY = Path(__file__).resolve().parents[2] / "netlists" / "click"


def test_matched_passes_and_every_gate_fires():
    result = hazard.check(STUDY / "matched.toml", max_memory="2G")
    assert (result.verdict, result.unchanged, result.warnings) == ("pass", (), ())


def test_a_short_delay_is_a_race_in_the_next_stage():
    (finding,) = hazard.check(STUDY / "short.toml", max_memory="2G").findings
    assert (finding.kind, finding.net) == ("race", "s2.stored")


def test_the_spec_sees_the_wrong_data_too():
    (finding,) = hazard.check(STUDY / "short.toml", checks=["conformance"], max_memory="2G").findings
    assert (finding.kind, finding.net) == ("conformance", "out_req")
