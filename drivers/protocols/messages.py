"""Records and blocks of samples as JSON, as they travel over MQTT and on a serial line.

Any letter case will do for a key, and one that is not known is named.
"""

import codecs
import difflib
import json
import math
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any, cast, get_args

import numpy as np

from drivers.model.beats import slow_from_values, values_of_slow
from drivers.model.records import (
    Beat,
    Caution,
    Cue,
    Ending,
    Gap,
    GapCause,
    ManoeuvreKind,
    Marker,
    Note,
    Record,
    SamePerson,
    Subject,
)
from drivers.model.roles import PER_BEAT_ROLES, ROLES, Role
from drivers.model.scaling import MAX_DELAY_S
from drivers.model.signal import Samples, Signal
from drivers.text import MAX_LABEL_CHARS, printable, subject_code

_MOST_KEYS = 20
_MOST_NAMED = 4
_KEY_CHARS = 24
MAX_MESSAGE_BYTES = 256 * 1024
MAX_NESTING = 4
_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
_BRACKET = re.compile(r"[\[\]{}]")
NUMBERS = ("time_s", "rr_ms", "sbp_mmhg", "dbp_mmhg", "map_mmhg")
KEYS = (
    *NUMBERS,
    *PER_BEAT_ROLES,
    *("seq", "flag", "interval", "subject", "same_person", "gap"),
    *("marker", "manoeuvre", "note", "caution", "text", "end", "remove"),
)
_EVENT_KEYS = frozenset(KEYS) - {*NUMBERS, *PER_BEAT_ROLES, "seq", "flag", "interval"}
_LARGEST_SEQ = 2**53
MAX_BLOCK_S = 30
BLOCK_KEYS = (
    "seq",
    "pressure_delay_s",
    *(key for role in ROLES.values() for key in role.json_keys),
)


class UnknownKeys:
    """The unknown keys of one sender or file."""

    def __init__(self) -> None:
        self._seen: set[str] = set()
        self._unsaid: list[tuple[str, str | None]] = []

    def note(self, key: str, known: Sequence[str]) -> None:
        key = key[:_KEY_CHARS]
        if key not in self._seen and len(self._seen) < _MOST_KEYS:
            self._seen.add(key)
            self._unsaid.append((printable(key), _nearest(key.lower().strip(), known)))

    def take_warning(self) -> str | None:
        """A warning of the keys that none has covered yet. Likely slips come first."""
        if not self._unsaid:
            return None
        unsaid, self._unsaid = sorted(self._unsaid, key=lambda each: each[1] is None), []
        names = [f"'{key}'" + (f" (did you mean {near}?)" if near else "") for key, near in unsaid]
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return f"Unknown JSON keys are ignored: {', '.join(names[:_MOST_NAMED])}{more}."


def known_keys(item: object, known: Sequence[str], unknown: UnknownKeys | None) -> object:
    """An object with its keys in lower case. Of two spellings, the documented one counts."""
    if not isinstance(item, dict):
        return item
    found = {}
    for key, value in item.items():
        name = key.lower()
        if name in known and name not in found and (name == key or name not in item):
            found[name] = value
        elif unknown:
            unknown.note(key, known)
    return found


def _nearest(key: str, known: Sequence[str]) -> str | None:
    # A shared start says more than shared letters: `sbp` is near sbp_mmhg, and not gap.
    stems = [name for name in known if key.startswith(name.partition("_")[0])]
    near = difflib.get_close_matches(key, stems or known, 1, 0 if stems else 0.6)
    return near[0] if near else None


class UnreadableError(Exception):
    def __init__(self, cause: GapCause, detail: str) -> None:
        self.gap = Gap(cause, detail)


def parse_message(payload: bytes) -> object:
    if len(payload) > MAX_MESSAGE_BYTES:
        raise UnreadableError(
            "refused", f"a message is over the limit of {MAX_MESSAGE_BYTES >> 10} KiB"
        )
    try:
        text = payload.removeprefix(codecs.BOM_UTF8).decode()
        if _is_too_deep(text):
            raise UnreadableError(
                "refused", f"JSON is nested deeper than the limit of {MAX_NESTING}"
            )
        return json.loads(text)
    except ValueError:
        raise UnreadableError("garbled", "a message is not valid JSON") from None


def decode_json(payload: bytes, unknown: UnknownKeys | None = None) -> list[Record]:
    """The records in an object, or in an array of objects."""
    try:
        content = parse_message(payload)
    except UnreadableError as error:
        return [error.gap]
    records: list[Record] = []
    for item in content if isinstance(content, list) else [content]:
        try:
            records += _records(known_keys(item, KEYS, unknown))
        except ValueError as error:
            records.append(Gap("garbled", str(error)))
    return records


def _is_too_deep(text: str) -> bool:
    if text.count("[") + text.count("{") <= MAX_NESTING:
        return False
    steps = (1 if mark in "[{" else -1 for mark in _BRACKET.findall(_STRING.sub("", text)))
    return any(depth > MAX_NESTING for depth in accumulate(steps))


def _records(item: object) -> list[Record]:
    if not isinstance(item, dict):
        raise ValueError('a beat is an object such as {"rr_ms": 812, "sbp_mmhg": 121.5}')
    if (is_beat := "rr_ms" in item) and _EVENT_KEYS.isdisjoint(item):
        return [_beat(item)]
    records: list[Record] = []
    if subject := _text(item, "subject", sys.maxsize):
        records.append(Subject(subject_code(subject)))
    if (same := item.get("same_person")) is True or same == "next":
        records.append(SamePerson(ahead=same == "next"))
    if item.get("gap") is True:
        records.append(Gap())
    marker = _text(item, "marker")
    if marker or ("marker" in item and not is_beat):
        records.append(Marker(marker if marker is None else marker or "marker"))
    if name := _text(item, "manoeuvre"):
        records.append(_cue(name))
    if note := _text(item, "note"):
        records.append(Note(note))
    if topic := _text(item, "caution"):
        records.append(Caution(topic, _text(item, "text", 240)))
    if is_beat:
        records.append(_beat(item))
    if item.get("end") is True or item.get("remove") is True:
        records.append(Ending(removes_bed=item.get("remove") is True))
    if not records:
        raise ValueError("an object has none of the keys rr_ms, marker, note and subject")
    return records


def _cue(name: str) -> Cue:
    kind = name.casefold().removeprefix("deep").strip(" _")
    if kind not in get_args(ManoeuvreKind):
        raise ValueError(f"manoeuvre must be one of {', '.join(get_args(ManoeuvreKind))}")
    return Cue(cast(ManoeuvreKind, kind))


def _text(item: dict[str, Any], key: str, limit: int = MAX_LABEL_CHARS) -> str | None:
    value = item.get(key)
    if value is not None and type(value) not in (str, int):
        raise ValueError(f"{key} must be text")
    return None if value is None else printable(str(value), limit)


def number_in(item: dict[str, Any], key: str) -> float | None:
    value = item.get(key)
    if value is not None and (type(value) not in (int, float) or abs(value) > 1e300):
        raise ValueError(f"{key} must be a number or null")
    return None if value is None else float(value)


def seq_in(item: dict[str, Any]) -> int | None:
    seq = number_in(item, "seq")
    if seq is not None and not (seq.is_integer() and abs(seq) < _LARGEST_SEQ):
        raise ValueError("seq must be a whole number")
    return None if seq is None else int(seq)


def _beat(item: dict[str, Any]) -> Beat:
    time_s, rr_ms, sbp_mmhg, dbp_mmhg, map_mmhg = [number_in(item, key) for key in NUMBERS]
    interval = item.get("interval")
    if interval not in (None, "ecg", "pulse"):
        raise ValueError('interval must be "ecg", "pulse" or null')
    flag = flag_of(str(given)) if (given := item.get("flag")) else None
    values = {role: item[role] for role in PER_BEAT_ROLES if type(item.get(role)) in (int, float)}
    slow = slow_from_values(values) if values else None
    return Beat(
        rr_ms, sbp_mmhg, time_s, dbp_mmhg, map_mmhg, flag, seq_in(item), interval, slow=slow
    )


def flag_of(text: str) -> str | None:
    """A source's word on a beat, or None where it says that all is well."""
    if not (flag := printable(text).lower()):
        return None
    with suppress(ValueError):
        if (value := float(flag.replace(",", "."))).is_integer():  # 0.000000 is 0
            flag = f"{value + 0:g}"
    return None if flag in ("0", "false", "ok", "n", "no", "good") else flag


def encode_json(record: Record) -> bytes:
    content: dict[str, Any]
    match record:
        case Beat():
            keys = ("seq", *NUMBERS, "flag", "interval")
            content = {
                key: value
                for key in keys
                if (value := getattr(record, key)) is not None or key in ("rr_ms", "sbp_mmhg")
            } | values_of_slow(record.slow)
        case Gap():
            content = {"gap": True}
        case Marker(label):
            content = {"marker": label}
        case Note(text):
            content = {"note": text}
        case Cue(kind):
            content = {"manoeuvre": kind}
        case Caution(topic, text):
            content = {"caution": topic, "text": text}
        case Subject(name):
            content = {"subject": name}
        case SamePerson(ahead):
            content = {"same_person": "next" if ahead else True}
        case Ending(removes_bed):
            content = {"remove" if removes_bed else "end": True}
        case _:
            raise ValueError("a correction is applied to the records, and is not sent")
    return json.dumps(content).encode()


def decode_block(payload: bytes, unknown: UnknownKeys | None = None) -> Samples | Gap:
    try:
        block = _block(known_keys(parse_message(payload), BLOCK_KEYS, unknown))
    except UnreadableError as error:
        return error.gap
    except (ValueError, OverflowError) as error:
        return Gap("garbled", str(error))
    if block.duration_s > MAX_BLOCK_S:
        return Gap("refused", f"a block of samples is over the limit of {MAX_BLOCK_S} s")
    return block


def _block(item: object) -> Samples:
    if not isinstance(item, dict) or not {"pressure_mmhg", "ecg_mv"} & item.keys():
        raise ValueError(
            'a block is an object such as {"fs_hz": 200, "pressure_mmhg": [80.1, 80.4]}'
        )
    delay_s = number_in(item, "pressure_delay_s")
    if delay_s is not None and not abs(delay_s) <= MAX_DELAY_S:
        raise ValueError(f"pressure_delay_s must be within {MAX_DELAY_S} s")
    signals = {
        name: _signal(item, role)
        for name, role in ROLES.items()
        if role.json_keys[0] in item and (item[role.json_keys[0]] is not None or not role.beat_hz)
    }
    return Samples(signals, delay_s, seq_in(item))


def _signal(item: dict[str, Any], role: Role) -> Signal:
    (key, rate_key), rates_hz = role.json_keys, role.rates_hz
    rate_key = rate_key if rate_key in item else "fs_hz"
    values, rate_hz = item[key], number_in(item, rate_key)
    if not isinstance(values, list) or not set(map(type, values)) <= {int, float, type(None)}:
        raise ValueError(f"{key} must be an array of numbers, with null for a missing one")
    if rate_hz is None or not rates_hz[0] <= rate_hz <= rates_hz[1]:
        raise ValueError(f"{rate_key} must be from {rates_hz[0]} to {rates_hz[1]:,} for {key}")
    return Signal(np.array(values, dtype=np.float64), rate_hz, unit="mV" * (key == "ecg_mv"))


def encode_block(samples: Samples, seq: int) -> bytes:
    content: dict[str, Any] = {"seq": seq, "pressure_delay_s": samples.pressure_delay_s}
    for role, signal in samples.signals.items():
        key, rate_key = ROLES[role].json_keys
        values = [float(f"{v:.6g}") if math.isfinite(v) else None for v in signal.values.tolist()]
        content |= {rate_key: signal.fs_hz, key: values}
    return json.dumps(content, separators=(",", ":")).encode()
