"""Which of a stream's channels is which: by the user's word, or by label, type and unit."""

from collections.abc import Mapping
from typing import NamedTuple

from drivers.errors import RefusalError
from drivers.model.names import UNUSED, heading, rank_as, slow_role, split_unit, squeezed, unit_of
from drivers.model.roles import ROLES, SLOW_ROLES
from drivers.text import printable

BEAT_ROLES = ("rr", "sbp", "dbp", "map")
_MOST_LISTED = 30


class OutletChannel(NamedTuple):
    label: str
    type: str = ""
    stated_unit: str = ""

    @property
    def unit(self) -> str | None:
        return unit_of(self.stated_unit) or split_unit(self.label)[1]


class Outlet(NamedTuple):
    """A stream, whose `uid` is new each time that a program opens it. A rate of 0 is irregular."""

    uid: str
    created_s: float
    rate_hz: float
    channels: tuple[OutletChannel, ...]
    is_text: bool = False


def find_channels(
    outlet: Outlet, columns: Mapping[str, str], roles: tuple[str, ...], needed: tuple[str, ...]
) -> dict[str, int]:
    """Each role's position. Only `none` in `columns` lets a needed role be absent."""
    channels = outlet.channels
    listing = ", ".join(
        f"{at + 1} '{each.label}'" for at, each in enumerate(channels[:_MOST_LISTED])
    )
    example = ",".join(f"{role}={at + 1}" for at, role in enumerate(roles[:2]))

    def undecided(cause: str) -> RefusalError:
        return RefusalError(
            f"{cause}; say which is which, as in --columns {example}. Its channels: {listing}."
        )

    found: dict[str, int] = {}
    for role, wanted in columns.items():
        if role not in roles:
            raise undecided(
                f"its {'samples' if 'ecg' in roles else 'beats'} have no use for {role}"
            )
        if wanted.lower() != UNUSED:
            places = [at for at, c in enumerate(channels) if c.label.lower() == wanted.lower()]
            places = places or [at for at in range(len(channels)) if str(at + 1) == wanted]
            if len(places) != 1 or places[0] in found.values():
                raise undecided(f"'{printable(wanted)}' is not one channel of its own")
            found[role] = places[0]
    for role in (role for role in roles if role not in columns):
        ranks = {
            at: rank
            for at, channel in enumerate(channels)
            if at not in found.values() and (rank := _rank(role, channel)) is not None
        }
        best = [at for at in ranks if ranks[at] == min(ranks.values())]
        if len(best) > 1 and not (role in ROLES and ROLES[role].any_will_do):
            if role in SLOW_ROLES:
                continue  # beats can be had without it
            raise undecided(f"channels {best[0] + 1} and {best[1] + 1} could both be the {role}")
        if best:
            found[role] = best[0]
        elif role in needed:
            raise undecided(f"no channel is labelled as the {role}")
    if not found.keys() - SLOW_ROLES:
        raise undecided("no channel is left to read")
    return found


def _rank(role: str, channel: OutletChannel) -> tuple[int, int] | None:
    """How well it fits, lowest first. A label counts more than a type, and that than a unit."""
    if role in BEAT_ROLES:
        meanings = map(heading, (channel.label, channel.type))
        return next(((by, m.rank) for by, m in enumerate(meanings) if m.role == role), None)
    if role in SLOW_ROLES:
        said = f"{channel.label} {channel.stated_unit}"
        ranks = (rank_as(role, name, said) for name in (channel.label, channel.type))
        return next(((by, rank) for by, rank in enumerate(ranks) if rank is not None), None)
    if slow_role(channel.label):
        return None
    if channel.unit in ("bpm", "ms", "s", "cmh2o") or heading(channel.label).role in BEAT_ROLES:
        return None
    if (rank := rank_as(role, channel.label)) is not None:
        # An amplifier's spare input may be called V1, and be typed as something else.
        return (0, rank) if channel.type.lower() != "eeg" or rank < 2 else None
    if slow_role(channel.type):
        return None
    # A label such as CVP says that this is another pressure, whatever its type and unit.
    is_unnamed = squeezed(channel.label).rstrip("0123456789") in ("", "ch", "channel", "aux")
    if (role == "ecg" or is_unnamed) and (rank := rank_as(role, channel.type)) is not None:
        return 1, rank
    return (2, 0) if role == "pressure" and is_unnamed and channel.unit == "mmhg" else None
