"""What a name tells: pins that are supplies, and cells that hold no logic."""

from __future__ import annotations

import re

_SUPPLY = re.compile(r"[ad]?(?:(v(?:dd|cc|pwr|pb))|v(?:ss|gnd|nb)|gnd)(?:[ad]|io)?\d*", re.IGNORECASE)
_PHYSICAL = re.compile(r"fill|tap|de?cap|endcap|boundary|welltie|antenna|diode", re.IGNORECASE)


def is_physical(cell: str) -> bool:
    """Whether a cell is named like those that place and route adds: a filler, a tap, a capacitor or a diode."""
    return bool(_PHYSICAL.search(cell))


def supply_level(name: str) -> bool | None:
    """The level of the supply that `name` stands for, if any."""
    match = _SUPPLY.fullmatch(name)
    return bool(match[1]) if match else None
