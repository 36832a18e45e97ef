"""Pins and ports that are named like a supply."""

from __future__ import annotations

import re

_SUPPLY = re.compile(r"[ad]?(?:(v(?:dd|cc|pwr|pb))|v(?:ss|gnd|nb)|gnd)(?:[ad]|io)?\d*", re.IGNORECASE)


def supply_level(name: str) -> bool | None:
    """The level of the supply that `name` stands for, if any."""
    match = _SUPPLY.fullmatch(name)
    return bool(match[1]) if match else None
