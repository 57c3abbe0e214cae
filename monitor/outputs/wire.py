"""Estimates and notices as the JSON that leaves the monitor."""

import json
from typing import Any

from drivers.text import utc_now
from monitor.results import Update


def to_json(content: dict[str, Any]) -> str:
    return json.dumps(content, allow_nan=False)


def stamped(update: Update, monitor: str | None = None, sent_at: str | None = None) -> str:
    """The update with its sender and the time of sending."""
    return to_json({**update.to_dict(), "monitor": monitor, "sent_at": sent_at or utc_now()})
