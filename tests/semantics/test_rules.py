"""Rules that the random circuits do not reach, each on a circuit small enough to work out by hand."""

import pytest

import hazard

BUFFER = "module top (input a, output y); buf g (y, a); endmodule"
CHANNEL = [{"request": "a", "acknowledge": "y"}]


def stg(arcs, marking, head=".inputs a\n.outputs y"):
    return "\n".join([head, ".graph", *arcs.split("; "), f".marking {{ {marking} }}", ".end", ""])


def failures(*files, **keys):
    """The same on the reference explorer and the kernel."""
    found = [hazard.check(*files, engine=engine, all=True, **keys) for engine in ("reference", "auto")]
    assert all(result.complete for result in found)
    first, second = ({(finding.kind, finding.net) for finding in result.findings} for result in found)
    assert first == second
    return first


def refusal(*files, **keys):
    with pytest.raises(hazard.InputError) as refused:
        hazard.check(*files, **keys)
    return str(refused.value)


@pytest.mark.parametrize(
    ("arcs", "marking", "words"),
    [
        (
            "a+ y+ p; y+ a-; a- y-; y- a+",
            "<y-,a+>",
            "not 1-safe: the run a+ y+ a- y- a+ puts a second token on place p",
        ),
        ("a+ y+; y+ a+/1; a+/1 y-; y- a+", "<y-,a+>", "the edges of a do not alternate: in the run a+ y+ a+/1"),
    ],
)
def test_a_faulty_spec_is_refused_with_its_run(arcs, marking, words, files):
    files(top_v=BUFFER, top_g=stg(arcs, marking))
    assert words in refusal("top.v", spec="top.g")


def test_a_spec_that_uses_up_its_tokens_has_ended(files):
    files(top_v=BUFFER, ends_g=stg("p a+; a+ y+", "p"), waits_g=stg("p a+; a+ y+; y+ y-", "p"))
    assert failures("top.v", spec="ends.g") == set()
    assert failures("top.v", spec="waits.g") == {("deadlock", None)}


def test_an_output_is_accepted_after_silent_steps_which_a_trace_leaves_out(files):
    head = ".inputs a\n.outputs y\n.dummy d"
    files(top_v=BUFFER, top_g=stg("a+ d; d y+; y+ a-; a- y-; y- a+", "<y-,a+>", head))
    assert failures("top.v", spec="top.g") == set()
    assert hazard.check("top.v", spec="top.g", never="y").findings[0].trace == ("a+", "y+")


def test_specs_synchronise_on_shared_signals(files):
    files(top_v=BUFFER, eager_g=stg("a+ a-; a- a+", "<a-,a+>", ".inputs a"))
    assert failures("top.v", spec="eager.g") == {("hazard", "y")}
    assert failures("top.v", spec="eager.g", handshake=CHANNEL) == set()


def test_an_input_with_no_role_is_refused(files):
    files(top_v="module top (input a, b, output y); and g (y, a, b); endmodule")
    assert " b" in refusal("top.v", handshake=CHANNEL)
    assert failures("top.v", handshake=CHANNEL, hold={"b": 1}) == set()
    assert failures("top.v", handshake=CHANNEL, hold={"b": 0}) == {("deadlock", None)}
    assert failures("top.v", handshake=CHANNEL, free="b", checks="hazard") == {("hazard", "y")}


def test_releasing_reset_is_the_first_input_event(files):
    files(top_v="module top (input a, n, output y); and g (y, a, n); endmodule")
    assert hazard.check("top.v", handshake=CHANNEL, reset={"n": 0}, never="y").findings[0].trace == ("n+", "a+", "y+")
    assert failures("top.v", handshake=CHANNEL, reset={"n": 0}, never="a & !n") == set()


def test_sources_of_a_start_level_that_disagree_are_both_named(files):
    files(top_v=BUFFER, top_g=stg("a+ y+; y+ a-; a- y-; y- a+", "<y-,a+>"))
    message = refusal("top.v", spec="top.g", init={"a": 1})
    assert "top.g" in message and "init" in message


def test_a_circuit_that_never_rests_is_inconclusive(files):
    files(top_v="module top (input a, output y); wire t; not g (t, t); buf h (y, a); endmodule")
    result = hazard.check("top.v", init={"t": 0})
    assert (result.verdict, result.exit_status) == ("inconclusive", 3)
    assert "never rests" in result.reason


def test_a_pass_names_what_never_changed_and_what_it_assumes(files):
    files(top_v="module top (input a, t, output y); wire idle; buf g (y, a); and h (idle, a, t); endmodule")
    result = hazard.check("top.v", handshake=CHANNEL, hold={"t": 0}, model="wire")
    assert result.unchanged == ("idle",)
    assert "held: t = 0" in result.assumptions
    assert any("never carries two edges" in line for line in result.assumptions)


def test_a_zero_delay_gate_has_no_hazard(files):
    files(top_v="module top (input a, output y); wire n; not i (n, a); and g (y, a, n); endmodule")
    assert failures("top.v") == {("hazard", "y")}
    assert failures("top.v", zero_delay="n") == set()


def test_an_early_mutex_may_grant_both(files):
    files(top_v="module top (input a, b, output y, z); MUTEX m (.r1(a), .r2(b), .g1(y), .g2(z)); endmodule")
    keys = {"handshake": [*CHANNEL, {"request": "b", "acknowledge": "z"}], "never": "y & z"}
    assert failures("top.v", **keys) == failures("top.v", model="wire", **keys) == set()
    assert failures("top.v", mutex="early", **keys) == {("assertion", None)}


def test_a_deadlock_names_the_constraint_that_causes_it(files):
    files(top_v=BUFFER)
    result = hazard.check("top.v", handshake=CHANNEL, order=[{"after": "a+", "first": "a-", "then": "y+"}])
    assert "after a+, a- comes before y+" in result.findings[0].message


@pytest.mark.parametrize(
    ("window", "expected"),
    [([2, 3], None), ([2.001, 3], "conformance"), ([2, 2.999], "timing"), ([0, float("inf")], None)],
)
def test_bounds_are_closed_and_exact(window, expected, files):
    files(top_v=BUFFER)
    result = hazard.check("top.v", handshake=CHANNEL, timed=True, delays={"y": [2, 3]}, windows={"y": window})
    assert [finding.kind for finding in result.findings] == [expected] * bool(expected)


def test_an_early_output_is_no_hazard(files):
    """y+ would withdraw n+, but it never comes within its window."""
    files(top_v="module top (input a, output y); buf g (y, a); assign n = a & !y; endmodule")
    keys = {"handshake": CHANNEL, "timed": True, "delays": {"y": 1, "n": 5}, "windows": {"y": [2, 9]}}
    assert failures("top.v", **keys) == {("conformance", "y")}
    assert hazard.check("top.v", **keys).findings[0].kind == "conformance"


def test_a_missing_delay_is_unbounded_and_listed(files):
    files(top_v=BUFFER)
    assert failures("top.v", handshake=CHANNEL, timed=True, windows={"y": [0, 5]}) == {("timing", "y")}
    assumptions = hazard.check("top.v", handshake=CHANNEL, timed=True).assumptions
    assert "no delay is given for an edge of g: it takes any time" in assumptions


def test_a_constraint_that_the_delays_do_not_meet_is_a_warning(examples):
    result = hazard.check(examples / "pulse" / "timed-held.toml")
    assert any("the delays do not meet" in warning for warning in result.warnings)


def test_the_second_edge_of_one_step_can_be_early(files):
    """In the wire model a mutex drops y and gives z in one step, so no time passes between them."""
    files(
        top_v="module top (input a, b, output y, z); MUTEX m (.r1(a), .r2(b), .g1(y), .g2(z)); endmodule",
        top_g=stg("p a+; a+ y+; y+ b+; b+ a-; a- y-; y- z+", "p", ".inputs a b\n.outputs y z"),
    )
    keys = {"spec": "top.g", "model": "wire", "timed": True, "delays": {"*": 1}}
    assert failures("top.v", windows={"a-": 5, "z+": [0, 9]}, **keys) == set()
    assert failures("top.v", windows={"a-": 5, "z+": [2, 9]}, **keys) == {("conformance", "z")}
    assert (
        "before the spec has been ready"
        in hazard.check("top.v", windows={"a-": 5, "z+": [2, 9]}, **keys).findings[0].message
    )


def test_a_loop_with_no_delay_is_a_warning(files):
    files(top_v="module top (); wire t; not g (t, t); endmodule")
    for delay, warned in ((0, True), (1, False)):
        result = hazard.check("top.v", init={"t": 0}, timed=True, delays={"t": delay})
        assert any("time stands still" in warning for warning in result.warnings) == warned


PULSE = "module top (input a, output y); wire n, d; not i (n, a); buf b (d, a); and g (y, d, n); endmodule"
RISING = {"spec": "top.g", "timed": True, "never": "d & n"}


def test_the_margin_of_a_race(files, cli):
    """n- takes at most 2k and d+ at least 8 / k, so they tie at k = 2."""
    files(top_v=PULSE, top_g=stg("p a+", "p", ".inputs a"))
    delays = {"n": [1, 2], "d": [8, 9], "y": 1}
    margin = hazard.check("top.v", delays=delays, margin=True, **RISING).margin
    assert (float(margin.factor), margin.fails_at, margin.finding.kind) == (1.99, 2, "assertion")
    run = cli("check", "top.v", "--spec", "top.g", "--timed", "--delays", "*=1,2", "--delays", "d=8,9", "--margin")
    assert (run.status, "margin: 1.99" in run.out, "hazard at y" in run.out) == (0, True, True)


def test_no_edge_to_the_margin_and_no_margin(files):
    files(top_v=BUFFER)
    result = hazard.check("top.v", handshake=CHANNEL, timed=True, delays={"y": [2, 3]}, margin=True)
    assert result.to_json()["margin"] == {"factor": 1024, "fails_at": None, "finding": None, "reason": None}
    assert hazard.check("top.v", handshake=CHANNEL, timed=True, never="y", margin=True).margin is None
    assert "--timed" in refusal("top.v", margin=True)


@pytest.mark.parametrize(("first", "second", "kind"), [([0, 9], [0, 1], "timing"), ([1, 9], [4, 9], "conformance")])
def test_either_of_two_windows_on_one_edge_can_be_missed(first, second, kind, files):
    files(top_v=BUFFER, one_g=stg("p a+; a+ y+/1", "p"), two_g=stg("p a+; a+ y+/2", "p"))
    for windows in ({"y+/1": first, "y+/2": second}, {"y+/1": second, "y+/2": first}):
        assert failures("top.v", spec=["one.g", "two.g"], timed=True, delays={"y": 2}, windows=windows) == {(kind, "y")}


def test_an_edge_waits_at_a_gate_that_starts_excited(files):
    """g must drop y before it takes a+, and the order says that it may not."""
    files(top_v=BUFFER, top_g=stg("p a+; a+ q", "p", ".inputs a"))
    keys = {"spec": "top.g", "model": "wire", "init": {"y": 1}, "never": "a & !y"}
    orders = [{"first": "a+", "then": "y-"}, {"first": "a+@g", "then": "y-"}]
    assert failures("top.v", order=orders[:1], **keys) == {("assertion", None)}
    assert failures("top.v", order=orders, **keys) == {("deadlock", None)}


def test_an_assign_reads_its_own_output_at_once_and_a_cell_over_a_branch(files):
    head = "module top (input a, b, output y);"
    cell = "module M (input a, b, c, output y); assign y = a & b | c & (a | b); endmodule"
    files(own_v=f"{head} assign y = a & b | y & (a | b); endmodule", pin_v=f"{head} M g (a, b, y, y); endmodule {cell}")
    keys = {"handshake": [*CHANNEL, {"request": "b", "acknowledge": "y"}], "model": "wire"}
    assert failures("own.v", **keys) == set()
    assert failures("pin.v", atomic="M", **keys) == {("hazard", "y")}


def test_a_run_ends_at_a_race_at_the_instant_when_a_window_opens(files):
    files(top_v="module top (input a, output y); DFF g (.D(a), .CK(a), .Q(y)); endmodule")
    keys = {"handshake": CHANNEL, "timed": True, "windows": {"a": [1, 2]}, "never": "a"}
    assert failures("top.v", **keys) == {("race", "y")}


@pytest.mark.parametrize("model", ["gate", "wire"])
def test_a_gate_that_inverts_its_own_output_can_be_stopped(model, files):
    files(top_v="module top (input a, output y); assign y = a & ~y; endmodule")
    files(top_g=stg("p a+; a+ a-; a- q", "p", ".inputs a"))
    found = hazard.check("top.v", spec="top.g", init={"y": 0}, inertial="y", model=model, all=True)
    assert [finding.kind for finding in found.findings] == ["deadlock"]
