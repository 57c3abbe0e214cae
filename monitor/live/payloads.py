"""What a monitor publishes: its health, and each update as JSON and back again."""

import json
from dataclasses import asdict, dataclass, fields
from functools import cache
from typing import Any, Literal, get_type_hints

from pydantic import TypeAdapter

from drivers.text import utc_now
from monitor.manoeuvres.result import DeepBreathing, Standing, Valsalva
from monitor.pulse.result import Pulse
from monitor.results import SCHEMA, Estimate, Manoeuvre, Notice, PhaseResult, Update
from monitor.tails.result import Tails
from monitor.version import __version__

# By the last level of the topic, and then by the `type` in the message.
TYPES: dict[str, dict[str, type[Update]]] = {
    "estimate": {"estimate": Estimate},
    "results": {"estimate": PhaseResult},
    "notices": {"notice": Notice},
    "manoeuvres": {each.TYPE: each for each in (Valsalva, Standing, DeepBreathing)},
    "tails": {Tails.TYPE: Tails},
    "pulse": {Pulse.TYPE: Pulse},
}
_UNPUBLISHED = ("edit", "trace", "_model")

to_json = json.JSONEncoder(allow_nan=False, check_circular=False, default=vars).encode


@dataclass(frozen=True)
class SourceHealth:
    """A port, a broker or a stream. One that is `down` has a `problem`."""

    name: str
    state: Literal["connecting", "connected", "down"]
    problem: str | None = None


@dataclass(frozen=True)
class Drops:
    """Counts since the monitor started.

    `input` is of records that were past a limit or for a wrong bed, `analysis` and `journal` are of
    beats, and `publishing` is of notices, manoeuvres and results.
    """

    input: int = 0
    analysis: int = 0
    journal: int = 0
    publishing: int = 0


@dataclass(frozen=True, kw_only=True)
class Health:
    """A monitor's health, until `valid_until`. Of one that is `offline`, little else is known.

    `delay_s` is the longest that a beat has lately had to wait for its analysis. `refusals` says
    which kinds of message the broker is refusing, and why.
    """

    state: Literal["ok", "degraded", "offline"]
    version: str = __version__
    valid_until: str | None = None
    beds: int | None = None
    beds_with_signal: int | None = None
    sources: tuple[SourceHealth, ...] = ()
    journal: Literal["ok", "failing", "off"] | None = None
    delay_s: float | None = None
    dropped: Drops | None = None
    refusals: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {"schema": SCHEMA, "type": "health", **asdict(self)}


def published_fields(kind: type) -> dict[str, Any]:
    """The type of each field that is in its JSON."""
    hints = get_type_hints(kind)
    return {each.name: hints[each.name] for each in fields(kind) if each.name not in _UNPUBLISHED}


@cache
def _readers(kind: type) -> dict[str, TypeAdapter[Any]]:
    return {name: TypeAdapter(hint) for name, hint in published_fields(kind).items()}


def read_update(leaf: str, content: dict[str, Any]) -> Update:
    """A message's update, without unknown keys; or else a ValueError, TypeError or KeyError."""
    kinds = TYPES[leaf]
    kind: Any = kinds[content["type"]] if len(kinds) > 1 else next(iter(kinds.values()))
    if issubclass(kind, Estimate):
        content = _as_of_now(content)
    readers = _readers(kind)
    values = {key: readers[key].validate_python(content[key]) for key in readers.keys() & content}
    if issubclass(kind, Manoeuvre):
        values["trace"] = ()
    update: Update = kind(**values)
    return update


def _as_of_now(estimate: dict[str, Any]) -> dict[str, Any]:
    """The estimate with the keys that another program's, or an early release's, may lack."""
    reason = estimate["reason"]
    return {
        **dict.fromkeys(("subject", "phase", "interval")),
        "warnings": (),
        "input": {},
        "message": f"Not ready: {reason}." if reason else "Ready.",
        **estimate,
        "targets": [{"eta_reason": None, "progress": None, **each} for each in estimate["targets"]],
    }


def stamped(update: Update | Health, monitor: str | None = None, sent_at: str | None = None) -> str:
    """The update with its sender and the time of sending."""
    if type(update) is Estimate:  # the usual line: spared the copies that `to_dict` makes
        content = {"schema": SCHEMA, "type": "estimate", **vars(update)}
    else:
        content = update.to_dict()
    return to_json({**content, "monitor": monitor, "sent_at": sent_at or utc_now()})
