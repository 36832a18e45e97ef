"""Finds hazards, conformance failures, timing failures and deadlocks in asynchronous and GALS circuits.

This is the whole public API; docs/api.md describes it. Each name is imported when it is first used.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gatelib.source import InputError as InputError
    from gatelib.source import Problem as Problem

    from .analysis.constrain.result import ConstrainResult as ConstrainResult
    from .analysis.constrain.result import TimingConstraint as TimingConstraint
    from .analysis.forks import Branch as Branch
    from .analysis.forks import ForksResult as ForksResult
    from .analysis.hierarchy.result import Abstraction as Abstraction
    from .analysis.hierarchy.result import Batch as Batch
    from .analysis.hierarchy.result import ByParts as ByParts
    from .analysis.hierarchy.result import Run as Run
    from .analysis.result import Finding as Finding
    from .analysis.result import Margin as Margin
    from .analysis.result import Result as Result
    from .api.cells import cells as cells
    from .api.check import check as check
    from .api.constrain import constrain as constrain
    from .api.export import export as export
    from .api.forks import forks as forks
    from .api.refine import refine as refine
    from .api.replay import replay as replay
    from .api.write import write as write
    from .report.section import Section as Section

__version__ = "0.1.0"

_HOMES = {
    "InputError": "gatelib.source",
    "Problem": "gatelib.source",
    "ConstrainResult": ".analysis.constrain.result",
    "TimingConstraint": ".analysis.constrain.result",
    "Branch": ".analysis.forks",
    "ForksResult": ".analysis.forks",
    "Abstraction": ".analysis.hierarchy.result",
    "Batch": ".analysis.hierarchy.result",
    "ByParts": ".analysis.hierarchy.result",
    "Run": ".analysis.hierarchy.result",
    "Finding": ".analysis.result",
    "Margin": ".analysis.result",
    "Result": ".analysis.result",
    "cells": ".api.cells",
    "check": ".api.check",
    "constrain": ".api.constrain",
    "export": ".api.export",
    "forks": ".api.forks",
    "refine": ".api.refine",
    "replay": ".api.replay",
    "write": ".api.write",
    "Section": ".report.section",
}
__all__ = list(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'hazard' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
