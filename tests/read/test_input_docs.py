"""The pages on inputs, cells and messages say what the product does."""

import ast
import re
from pathlib import Path

from gatelib import builtin

ROOT = Path(__file__).resolve().parents[2]
CELLS = (ROOT / "docs" / "cells.md").read_text(encoding="utf-8")


def test_each_documented_message_is_in_the_source():
    paths = [path for package in ("gatelib", "hazard") for path in (ROOT / package).rglob("*.py")]
    nodes = (node for path in paths for node in ast.walk(ast.parse(path.read_bytes())))
    text = "\n".join(node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str))
    rows = re.findall(r"^\| (`.*?`) \|", (ROOT / "docs" / "messages.md").read_text(encoding="utf-8"), re.MULTILINE)
    pieces = [piece.strip() for row in rows for words in re.findall("`(.*?)`", row) for piece in words.split("…")]
    assert pieces
    assert [piece for piece in pieces if piece not in text] == []


def test_the_pattern_shown_is_the_one_printed(cli):
    shown = re.search(r"\$ hazard cells AND2\n(.*?)```", CELLS, re.DOTALL)[1]
    assert all(part in cli("cells", "AND2").out for part in shown.split("...\n"))


def test_each_built_in_cell_is_listed():
    assert [name for name in builtin.cells() if f"`{name.rstrip('234')}" not in CELLS] == []


def test_the_celement_is_correct_only_as_one_gate(files, cli):
    body = re.search(r"```verilog\n(.*?)```", CELLS, re.DOTALL)[1]
    files(top_v=body + "module top(input a, b, output q); my_c u (a, b, q); endmodule")
    files(c_g=".inputs a b\n.outputs q\n.graph\na q\nb q\nq a b\n.marking {<q,a> <q,b>}\n.initial state !a !b !q\n.end")
    assert cli("check", "top.v", "--spec", "c.g", "--json").json["findings"][0]["kind"] == "hazard"
    assert cli("check", "top.v", "--spec", "c.g", "--atomic", "my_c").status == 0
