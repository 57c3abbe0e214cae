"""The keys of a JSON message: any letter case will do, and one that is not known is named."""

import difflib
from collections.abc import Sequence

from drivers.text import printable

_MOST_KEYS = 20
_MOST_NAMED = 4
_KEY_CHARS = 24


class UnknownKeys:
    """Those of one sender or file."""

    def __init__(self) -> None:
        self._seen: set[str] = set()
        self._unsaid: list[tuple[str, str | None]] = []

    def note(self, key: str, known: Sequence[str]) -> None:
        key = key[:_KEY_CHARS]
        if key not in self._seen and len(self._seen) < _MOST_KEYS:
            self._seen.add(key)
            self._unsaid.append((printable(key), _nearest(key.lower().strip(), known)))

    def take_warning(self) -> str | None:
        """About the keys that no warning has covered yet. Likely slips come first."""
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
