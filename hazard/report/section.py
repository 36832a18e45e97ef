"""What an analysis adds to the HTML page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Section:
    """A heading, a paragraph, a table and a listing, all plain text. Empty parts are left out."""

    title: str
    text: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    code: str = ""
