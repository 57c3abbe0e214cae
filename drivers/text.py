"""Text that came from outside, made safe to show, publish and store."""

import hashlib
import re
from datetime import UTC, datetime
from functools import lru_cache

MAX_LABEL_CHARS = 80
BED_NAME_RULE = "up to 64 letters, digits, spaces, '.', '_' or '-', starting with a letter or digit"

_BED_NAME = re.compile(r"[^\W_][\w .-]{0,63}")
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def printable(text: str, limit: int = MAX_LABEL_CHARS) -> str:
    """Return one line of at most `limit` characters, with no control or direction codes."""
    kept = text[: limit * 4]
    if not kept.isprintable():
        kept = "".join(char if char.isprintable() else " " for char in kept)
    return " ".join(kept.split())[:limit].rstrip()


def subject_code(name: str) -> str:
    """A subject's name as a label. One that is cut ends in a digest, so that two stay two."""
    whole = printable(name, len(name))
    if len(whole) <= MAX_LABEL_CHARS:
        return whole
    digest = hashlib.sha256(whole.encode()).hexdigest()[:12]
    return f"{whole[: MAX_LABEL_CHARS - len(digest) - 1]}~{digest}"


def is_bed_name(name: str) -> bool:
    """Whether `name` can stand in a topic, a folder name and a terminal."""
    return _BED_NAME.fullmatch(name) is not None


def to_cell(text: str) -> str:
    """Keep a spreadsheet from running `text` as a formula."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def from_cell(cell: str) -> str:
    """Undo `to_cell`."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def counted(count: int, noun: str) -> str:
    """A count in words, as in 1,200 beats. `noun` is singular, and its plural ends in s."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def utc_now() -> str:
    """The time now, as in 2026-01-05T09:30:00.120Z."""
    return utc_text(round(datetime.now(UTC).timestamp(), 3))


@lru_cache(maxsize=4)  # a replay writes the same millisecond many times
def utc_text(time_s: float) -> str:
    """Seconds since 1970, written as `utc_now` writes them."""
    moment = datetime.fromtimestamp(time_s, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def duration(seconds: float) -> str:
    """A rough length of time, as one would say it."""
    if seconds < 55:
        return f"{max(round(seconds / 10), 1) * 10} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def clock(time_s: float | None) -> str:
    """A time as m:ss or h:mm:ss. One that counts from 1970 gives the time of day in UTC."""
    if time_s and time_s > 1e8:
        time_s %= 86_400
    minutes, seconds = divmod(int(abs(time_s or 0)), 60)
    hours, minutes = divmod(minutes, 60)
    sign = "-" if time_s and time_s < 0 else ""
    return f"{sign}{hours}:{minutes:02}:{seconds:02}" if hours else f"{sign}{minutes}:{seconds:02}"
