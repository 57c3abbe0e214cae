"""baromon: baroreflex sensitivity, live and from recordings. Not a medical device.

The names in `__all__` are the public API; `docs/python.md` describes them. They load on first
use, so that the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from monitor.version import __version__ as __version__

if TYPE_CHECKING:
    from drivers.records import Beat, Gap, Marker
    from monitor.api import analyze, analyze_pulse, analyze_tails
    from monitor.core.engine import Engine
    from monitor.results import Estimate, Notice
    from monitor.settings import Settings

__all__ = [
    "Beat",
    "Engine",
    "Estimate",
    "Gap",
    "Marker",
    "Notice",
    "Settings",
    "analyze",
    "analyze_pulse",
    "analyze_tails",
]

_HOMES = {
    "Beat": "drivers.records",
    "Engine": "monitor.core.engine",
    "Estimate": "monitor.results",
    "Gap": "drivers.records",
    "Marker": "drivers.records",
    "Notice": "monitor.results",
    "Settings": "monitor.settings",
    "analyze": "monitor.api",
    "analyze_pulse": "monitor.api",
    "analyze_tails": "monitor.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'monitor' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
