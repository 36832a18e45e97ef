"""The `.proc` spec language."""

import os
import random
import re
from pathlib import Path

import pytest

import hazard
from gatelib.logic import evaluate
from gatelib.source import InputError
from hazard.read.process import parse_process
from hazard.read.process_syntax import Action, parse_program

ROOT = Path(__file__).resolve().parents[2]
SEEDS = 300 * int(os.environ.get("HAZARD_SEEDS", "1"))
HEAD = "inputs a, b\noutputs y\nvar x\n"
CELEMENT = HEAD + "process { loop { par { a+ } and { b+ }; y+; par { a- } and { b- }; y- } }"


def check(files, body, spec, **keys):
    files(top_v=f"module top (input a, b, output y); {body} endmodule", top_proc=spec)
    return hazard.check("top.v", spec="top.proc", **keys)


def failures(result):
    return [(finding.kind, finding.net) for finding in result.findings]


def test_a_celement_has_the_states_of_its_stg(files, examples):
    result = check(files, "C2 g (y, a, b);", CELEMENT, engine="full")
    plain = hazard.check(examples / "celement" / "atomic.toml", engine="full")
    assert (result.verdict, result.warnings) == ("pass", ())
    assert result.states == plain.states
    assert failures(check(files, "or g (y, a, b);", CELEMENT)) == [("conformance", "y")]


@pytest.mark.parametrize(("high", "found"), [(5, []), (4, [("timing", "y")])])
def test_a_window_counts_from_the_end_of_a_par(files, high, found):
    result = check(files, "C2 g (y, a, b);", CELEMENT, timed=True, delays={"y": [5, 5]}, windows={"y": [0, high]})
    assert failures(result) == found


def test_it_can_be_an_abstract_pattern(files):
    files(
        top_v="module top (input a, b, output y); inner u (a, b, y); endmodule\n"
        "module inner (input a, b, output y); C2 g (y, a, b); endmodule",
        top_proc=CELEMENT,
    )
    result = hazard.check("top.v", spec="top.proc", abstract={"u": "top.proc"}).to_json()
    assert (result["verdict"], result["abstractions"][0]["status"]) == ("pass", "proved")


def test_a_label_names_one_step_for_a_window(files):
    spec = HEAD + "process { loop { a+; y+; a-; y-; b+; quick: y+; b-; y- } }"
    result = check(files, "or g (y, a, b);", spec, timed=True, delays={"y": [5, 5]}, windows={"quick": [0, 4]})
    assert failures(result) == [("timing", "y")]
    assert result.findings[0].trace[-1] == "b+"


def test_a_window_on_a_step_with_variables_is_warned_of(files):
    spec = HEAD + "process { loop { a+; y+ if !x; a-; y-; b+; b- } }"
    result = check(files, "buf g (y, a);", spec, timed=True, delays={"y": [1, 1]}, windows={"y": [0, 4]})
    assert "top.proc:4: the window of y+ starts again whenever another step uses x" in result.warnings


def test_the_circuit_makes_a_choice_between_outputs(files):
    files(
        top_v="module top (input a, output y, z); buf g (z, a); assign y = 0; endmodule",
        top_proc="inputs a\noutputs y, z\nvar x\n"
        "process { loop { a+; either { y+ set x = 1; a-; y- } or { z+ set x = 0; a-; z- } } }",
    )
    assert hazard.check("top.v", spec="top.proc", checks=["conformance", "deadlock"]).verdict == "pass"


def test_a_spec_with_variables_can_end(files):
    spec = HEAD + "process { a+ set x = 1; y+ if x }\nprocess { b+ }"
    assert check(files, "buf g (y, a);", spec).verdict == "pass"
    assert failures(check(files, "buf g (y, a);", spec.replace("b+", "b+ if x & !x"))) == [("deadlock", None)]


def test_edges_that_do_not_alternate_are_refused_even_where_the_level_is_read(files):
    with pytest.raises(InputError, match=r"top\.proc:5: error: the edges of a do not alternate"):
        check(files, "buf g (y, a);", HEAD + "process { a+; y+ if a\n a+; b+ }")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "3: error: the spec has no process"),
        ("var a", "4: error: a is already declared, at s.proc:1"),
        ("var z = 2", "4: error: expected 0 or 1, and found '2'"),
        ("a+", "4: error: expected inputs, outputs, var, define or process"),
        ("proces { a+ }", "did you mean process?"),
        ("process { a+", "4: error: this { is never closed"),
        ("process { }", "4: error: this block is empty"),
        ("process { a }", "4: error: expected a step, and found 'a'\n  an edge is a signal with +, - or ~"),
        ("process { a+ b+ }", "separate steps with ; or a new line"),
        ("process {\n\n x+ }", "6: error: x is not declared as a signal"),
        ("process { a+ if z }", "4: error: z is not declared"),
        ("process { a+ if x & }", "it ends too early"),
        ("process { a+ if x b+ }", "'b+' cannot stand in a condition"),
        ("process { a+ set b = 1 }", "4: error: b is not a variable"),
        ("process { a+ set x = 1, x = 0 }", "this step sets x twice"),
        ("define d = d\nprocess { a+ }", "4: error: d is not declared"),
        ("process { either { a+ } }", "expected or, and found '}'"),
        ("process { either { a+ } or { loop { b~ } } }", "a branch of either starts with loop"),
        ("process { break }", "this break is in no loop"),
        ("process { loop { par { a~; break } and { b~ } } }", "would leave a par"),
        ("process { loop { break } }", "this loop starts with break"),
        ("process { loop { a~ }\n b+ }", "5: error: b+ is never reached"),
        ("process { l: a+; l: a- }", "the label l is a name that is already in use"),
        ("process " + "{ loop " * 300, "blocks nest deeper than the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_process(HEAD + text, "s.proc")


def test_a_step_over_too_many_variables_is_refused(monkeypatch):
    monkeypatch.setattr("hazard.read.process.MAX_TRANSITIONS", 200)
    names = [f"v{i}" for i in range(40)]
    with pytest.raises(InputError, match="needs more than 200 transitions"):
        parse_process(f"var {', '.join(names)}\nprocess {{ skip if {' ^ '.join(names)} }}", "s.proc")


def test_damaged_text_is_read_or_refused():
    words = re.findall(r"\s+|\S+", (ROOT / "netlists" / "click" / "click.proc").read_text())
    refused = 0
    for seed in range(SEEDS // 3):
        generator, damaged = random.Random(seed), list(words)
        damaged[generator.randrange(len(words))] = generator.choice(["", ":", "\\", "(", *words])
        try:
            parse_process("".join(damaged[: generator.choice([None, generator.randrange(len(words))])]), "s.proc")
        except InputError as error:
            assert error.problems[0].where.line
            refused += 1
    assert refused


def test_the_manuals_example(files):
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / "specs.md").read_text(), re.S)[::-1])
    files(latch_v=blocks["verilog"], latch_proc=blocks["proc"])
    assert hazard.check("latch.v", spec="latch.proc", init={"q": 0}).verdict == "pass"
    files(latch_v=blocks["verilog"].replace("one, read, q", "one, read, read"))
    assert failures(hazard.check("latch.v", spec="latch.proc", init={"q": 0}))


def random_block(generator, depth, in_loop):
    def formula():
        return generator.choice(["x", "!z", "x ^ z", "a", "!a | z", "x & !b", "1"])

    def action():
        guard = f" if {formula()}" * (generator.random() < 0.2)
        sets = generator.choice(["", "", f" set x = {formula()}", f" set z = {formula()}, x = {formula()}"])
        return generator.choice(["a~", "b~", "a+", "b-", "skip"]) + guard + sets

    def statement():
        kind = generator.choice(["either", "par", "loop", "action"]) if depth else "action"
        if kind == "either":
            rests = [
                generator.choice(["", "break" * in_loop, random_block(generator, depth - 1, in_loop)]) for _ in "ab"
            ]
            return "either " + " or ".join(f"{{ {action()}; {rest} }}" for rest in rests)
        if kind == "par":
            return "par " + " and ".join(f"{{ {random_block(generator, depth - 1, False)} }}" for _ in "ab")
        if kind == "loop":
            return f"loop {{ {random_block(generator, depth - 1, True)}{'; break' * (generator.random() < 0.2)} }}"
        return action()

    return "; ".join(statement() for _ in range(generator.randint(1, 2)))


def next_actions(rest):
    """The meaning of what is left of a process, straight from its syntax: each first action, and what it leaves."""
    if not rest:
        return
    first, after = rest[0], rest[1:]
    if isinstance(first, Action):
        yield first, after
    elif first.kind == "either":
        for block in first.blocks:
            yield from next_actions(block + after)
    elif first.kind in ("loop", "again"):
        yield from next_actions((*first.blocks[0], first._replace(kind="again"), *after))
    elif first.kind == "break":
        own = next(i for i, each in enumerate(after) if getattr(each, "kind", "") == "again")
        yield from next_actions(after[own + 1 :])
    elif not any(any(next_actions(block)) for block in first.blocks):
        yield from next_actions(after)
    else:
        for i, block in enumerate(first.blocks):
            for action, left in next_actions(block):
                yield action, (first._replace(blocks=(*first.blocks[:i], left, *first.blocks[i + 1 :])), *after)


def test_the_net_does_what_the_text_says():
    """The two are walked together, and must offer the same steps in each state."""
    compared = 0
    for seed in range(SEEDS):
        text = f"inputs a, b = 1\nvar x, z = 1\nprocess {{ {random_block(random.Random(seed), 3, False)} }}"
        try:
            stg = parse_process(text, "s.proc")
        except InputError as error:
            assert "is never reached" in str(error), text
            continue
        program = parse_program(text, "s.proc")
        states = [(stg.marking, program.processes[0], tuple(program.initial.items()))]
        seen = set(states)
        for marking, rest, levels in (state for state, _ in zip(states, range(150), strict=False)):
            level = dict(levels).get
            wanted = {a.name: (a, left) for a, left in next_actions(rest) if evaluate(a.guard, level)}
            enabled = [t for t in stg.transitions if t.pre <= marking]
            assert sorted(t.name for t in enabled) == (sorted(wanted) if any(next_actions(rest)) else ["end"]), text
            for t in (t for t in enabled if t.name != "end"):
                assert not t.post & (marking - t.pre), text
                action, left = wanted[t.name]
                after = dict(levels) | {name: evaluate(value, level) for name, value in action.assigned.items()}
                if action.signal:
                    after[action.signal] = not level(action.signal) if action.rising is None else action.rising
                if (state := (marking - t.pre | t.post, left, tuple(after.items()))) not in seen:
                    seen.add(state)
                    states.append(state)
        compared += 1
    assert compared > SEEDS // 3
