"""Finds hazards, conformance failures, timing failures and deadlocks in asynchronous and GALS circuits.

This is the whole public API; docs/api.md describes it. Each name is imported when it is first used.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gatelib.source import InputError as InputError
    from gatelib.source import Problem as Problem

    from .analysis.result import Finding as Finding
    from .analysis.result import Result as Result
    from .api.cells import cells as cells
    from .api.check import check as check
    from .api.replay import replay as replay

__version__ = "0.1.0"

_HOMES = {
    "InputError": "gatelib.source",
    "Problem": "gatelib.source",
    "Finding": "hazard.analysis.result",
    "Result": "hazard.analysis.result",
    "cells": "hazard.api.cells",
    "check": "hazard.api.check",
    "constrain": "hazard.api.constrain",
    "export": "hazard.api.export",
    "forks": "hazard.api.forks",
    "refine": "hazard.api.refine",
    "Branch": "hazard.analysis.forks",
    "ConstrainResult": "hazard.analysis.constrain.result",
    "ForksResult": "hazard.analysis.forks",
    "TimingConstraint": "hazard.analysis.constrain.result",
    "write": "hazard.api.write",
    "Section": "hazard.report.section",
    "replay": "hazard.api.replay",
}
__all__ = list(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'hazard' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
