"""netlists/titac_cache: the instruction cache. benchmarks/studies.py runs all its jobs."""

import shutil
from pathlib import Path

import pytest

import hazard

STUDY = Path(__file__).resolve().parents[2] / "netlists" / "titac_cache"


def test_the_whole_spec_passes_and_every_gate_fires():
    result = hazard.check(STUDY / "spec4.toml", max_memory="2G")
    assert (result.verdict, result.unchanged, result.warnings) == ("pass", (), ())


def test_the_narrowest_spec_passes_and_leaves_gates_idle():
    result = hazard.check(STUDY / "spec1.toml", max_memory="2G")
    assert result.verdict == "pass"
    assert {"adr[1]", "hit", "control.is_hit", "out[1]"} <= set(result.unchanged)


def test_a_slow_celement_misses_its_write_pulse():
    (finding,) = hazard.check(STUDY / "slow.toml", max_memory="2G").findings
    assert (finding.kind, finding.net) == ("hazard", "memory.bank0.set")


def test_the_lost_write_gives_the_processor_a_wrong_word():
    (finding,) = hazard.check(STUDY / "slow.toml", checks=["conformance"], max_memory="2G").findings
    assert (finding.kind, finding.net) == ("conformance", "out[0]")


@pytest.mark.parametrize(
    ("old", "new", "failure"),
    [
        pytest.param(
            "and_or select (exists[1], word[0], present[0], word[1], present[1])",
            "and3 select (exists[1], present[0], present[1], word[0])",
            ("deadlock", None),
            id="no early restart",
        ),
        pytest.param(
            ".start(word)", ".start({word[0], word[1]})", ("conformance", "mem_adr[1]"), id="other word first"
        ),
    ],
)
def test_the_spec_demands_the_order_of_the_fetch(tmp_path, old, new, failure):
    shutil.copytree(STUDY, tmp_path, dirs_exist_ok=True)
    (tmp_path / "cache.v").write_text((STUDY / "cache.v").read_text().replace(old, new))
    (finding,) = hazard.check(tmp_path / "spec1.toml", max_memory="2G").findings
    assert (finding.kind, finding.net) == failure
