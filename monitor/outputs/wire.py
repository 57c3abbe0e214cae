"""Estimates and notices as the JSON that leaves the monitor."""

import json
from datetime import UTC, datetime
from typing import Any

from monitor.results import Update


def to_json(content: dict[str, Any]) -> str:
    return json.dumps(content, allow_nan=False)


def stamped(update: Update, monitor_id: str | None) -> str:
    """The update with its sender and the time of sending."""
    sent_at = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return to_json({**update.to_dict(), "monitor": monitor_id, "sent_at": sent_at})
