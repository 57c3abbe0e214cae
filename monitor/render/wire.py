"""Estimates and notices as the JSON that leaves the monitor."""

import json
from typing import Any

from drivers.text import utc_now
from monitor.results import Update

_ENCODER = json.JSONEncoder(allow_nan=False, check_circular=False)


def to_json(content: dict[str, Any]) -> str:
    return _ENCODER.encode(content)


def stamped(update: Update, monitor: str | None = None, sent_at: str | None = None) -> str:
    """The update with its sender and the time of sending."""
    return to_json({**update.to_dict(), "monitor": monitor, "sent_at": sent_at or utc_now()})
