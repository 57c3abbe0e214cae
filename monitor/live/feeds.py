"""The sources of a ward: each pushes into it, and is restarted after an internal error."""

import asyncio
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from drivers.errors import InputError
from drivers.model.beats import Beats
from drivers.model.records import Gap, Input
from drivers.model.signal import Signals
from drivers.model.species import SpeciesName
from drivers.sources import Source
from drivers.sources.simulated_manoeuvres import ObedientSubject

if TYPE_CHECKING:
    from monitor.live.ward import Ward

_RECORDS_A_WAIT = 20
_RESTART_AFTER_S = 5
_log = logging.getLogger("baromon")


@dataclass(frozen=True)
class Feed:
    """A source, with the beds that it is known to be for and who is in each. None means any."""

    source: Source
    origin: str
    beds: Mapping[str, str | None] = field(default_factory=dict)
    signals: Signals | None = None  # of a file whose beats the source plays
    person: ObedientSubject | None = None  # who is simulated, and so can be told what to do
    species: SpeciesName | None = None  # where it is not the run's


async def run_feeds(ward: "Ward", feeds: Sequence[Feed]) -> None:
    """Run the sources until they end. It fails only when every source has."""
    failures = []

    async def run_one(feed: Feed) -> None:
        while True:
            try:
                return await feed.source.run(_FeedSink(ward, feed.origin))
            except InputError as error:
                failures.append(error)
                if len(failures) == len(feeds):
                    raise
                return ward.report_link(feed.origin, str(error))
            except Exception:
                if ward.is_replay:
                    raise
                _log.exception("The source %s failed.", feed.origin)
                ward.report_link(feed.origin, f"{feed.origin} met an internal error (retrying).")
                for bed in ward.beds.values():
                    ward.deliver(bed.name, Gap("reconnect"), feed.origin)
                await asyncio.sleep(_RESTART_AFTER_S)

    await asyncio.gather(*map(run_one, feeds))


class _FeedSink:
    def __init__(self, ward: "Ward", origin: str) -> None:
        self._ward = ward
        self._origin = origin
        self._unawaited = 0  # records
        self._is_backlog = False

    def deliver(self, bed: str, record: Beats | Input) -> bool:
        if self._is_backlog:
            return self._ward.deliver_held(bed, record, self._origin)
        return self._ward.deliver(bed, record, self._origin)

    def has_bed(self, bed: str) -> bool:
        return bed in self._ward.beds

    def report_link(self, link: str, problem: str | None) -> None:
        self._ward.report_source(link, problem)

    def alert(self, topic: str, problem: str | None) -> None:
        self._ward.alert(topic, problem)

    def report_backlog(self, is_backlog: bool) -> None:
        self._is_backlog = is_backlog
        if not is_backlog:
            self._ward.close_held(self._origin)

    async def catch_up(self, bed: str, records: int = 1) -> None:
        self._unawaited += records
        if self._unawaited >= _RECORDS_A_WAIT:
            self._unawaited = 0
            if found := self._ward.beds.get(bed):  # a sender may have removed it
                await found.catch_up()
            for output in self._ward.outputs:
                await output.catch_up()
        if self._ward.is_stopping:  # a player at full speed would run on
            await asyncio.Event().wait()
