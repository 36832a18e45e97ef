"""The GALS wrapper: its verdicts, and that its passes are not empty. benchmarks/studies.py runs the flat wire job."""

import tomllib
from pathlib import Path

import pytest

import hazard

STUDY = Path(__file__).resolve().parents[2] / "netlists" / "gals_wrapper"


def keys(job):
    return tomllib.loads((STUDY / job).read_text())


def failures(result):
    return {(finding.kind, finding.net) for finding in result.findings}


@pytest.mark.parametrize("job", ["fixed.toml", "timed.toml"])
def test_it_passes_flat_and_every_gate_fires(job):
    result = hazard.check(STUDY / job, threads=1)
    assert (result.verdict, result.unchanged) == ("pass", ())


@pytest.mark.parametrize("model", ["", "-wire"])
def test_rotation_proves_the_flat_job(model):
    by_parts = keys(f"rotation{model}.toml")
    patterns = by_parts.pop("abstract")
    assert by_parts == keys(f"fixed{model}.toml")
    result = hazard.check(STUDY / f"rotation{model}.toml", threads=1)
    assert (result.verdict, result.unchanged) == ("pass", ())
    statuses = {each["instance"]: each["status"] for each in result.to_json()["abstractions"]}
    assert statuses == dict.fromkeys(patterns, "proved")


def test_both_flaws_are_found():
    result = hazard.check(STUDY / "flawed.toml", all=True, engine="full", threads=1)
    assert result.complete
    assert {("hazard", "u_in.open"), ("hazard", "u_timeout.reset"), ("race", "word")} <= failures(result)


@pytest.mark.parametrize(("net", "silenced"), [("u_in.open", "u_timeout.*"), ("u_timeout.reset", "u_in.*")])
def test_each_flaw_is_a_hazard_marking(net, silenced):
    result = hazard.check(STUDY / "flawed-wire.toml", checks=["hazard"], inertial=[silenced], threads=1)
    assert failures(result) == {("hazard", net)}


@pytest.mark.parametrize("dropped", range(5))
def test_each_matched_delay_is_needed(dropped):
    orders = keys("fixed.toml")["order"]
    del orders[dropped]
    assert hazard.check(STUDY / "fixed.toml", order=orders, threads=1).verdict == "fail"


SCENES = {
    "a burst pushes a result out": "req_out & valid",
    "a flush pushes a result out": "req_out & !valid",
    "a request comes during a flush cycle": "req_in & flush & clk",
    "a request waits for the receiver": "paused & !u_in.owner & req_out",
    "a request wakes the wrapper": "stop & clear",
}


@pytest.mark.parametrize("scene", SCENES)
def test_the_specs_allow(scene):
    assert failures(hazard.check(STUDY / "fixed.toml", never=[SCENES[scene]], threads=1)) == {("assertion", None)}
