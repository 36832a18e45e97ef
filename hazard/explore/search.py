"""One search of a Net."""

from __future__ import annotations

from ..net.model import Net
from . import reference
from .outcome import Options, Outcome


def search(net: Net, options: Options) -> Outcome:
    return reference.explore(net, options)
