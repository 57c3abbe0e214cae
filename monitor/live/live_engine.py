"""What a live bed needs of its engine beyond the public API."""

import copy
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from drivers.records import Beat, Record
from drivers.waveform.samples import PulseBeat
from monitor.beat import CheckedBeat
from monitor.core.engine import Engine
from monitor.core.phases import Means
from monitor.estimators.segments.finders import Segment
from monitor.live.recording_logs import RecordingLogs
from monitor.results import Estimate, Notice, NoticeKind
from monitor.settings import Settings

_REMEMBERED_RECORDINGS = 20
_SHOWN_PULSES = 30


@dataclass(frozen=True)
class Snapshot:
    """An engine's insides at one moment, safe to read on any thread."""

    recent: tuple[CheckedBeat, ...]
    segments: tuple[Segment, ...]
    window: tuple[CheckedBeat, ...]
    lag: int
    pulses: tuple[PulseBeat, ...]
    ended_phases: tuple[tuple[Estimate, Means], ...]


class LiveEngine(Engine):
    """Knows when the signal is lost, and remembers the phases that have ended."""

    _if_ended: Estimate | None  # set while the signal is lost

    def __init__(
        self, settings: Settings, *, bed: str, subject: str | None, keeps_records: bool = False
    ) -> None:
        self._keeps_records = keeps_records
        self.recordings: deque[RecordingLogs] = deque(maxlen=_REMEMBERED_RECORDINGS)
        super().__init__(settings, bed=bed, subject=subject)

    @property
    def logs(self) -> RecordingLogs:
        return self.recordings[-1]

    def feed(self, record: Record) -> list[Estimate | Notice]:
        if self._if_ended and isinstance(record, Beat):
            self._if_ended = None
            self._notify("signal_back", "Signal back: beats are arriving again.")
            self._updates.append(self.estimate())
        if isinstance(record, PulseBeat) and record.wave is not None:
            self._pulses.append(record)
        updates = super().feed(record)
        self.logs.subject = self._subject
        self.logs.add(record)
        return updates

    def lose_signal(self, silence_s: float) -> list[Estimate | Notice]:
        self._notify("signal_lost", f"Signal lost: no beat for {silence_s:g} s.")
        self._if_ended = self._estimate_if_ended()
        return [*self._hand_over(), self._if_ended]

    def restore(self, records: Iterable[Record]) -> list[Estimate | Notice]:
        """Go through a journal again, in silence."""
        self._start_recording(None)
        for record in records:
            self.feed(record)
        self._if_ended = self._estimate_if_ended()
        self._notify("info", f"Resumed from the journal: {self._total:,} beats were restored.")
        return [*self._hand_over(), self._if_ended]

    def start_afresh(self, subject: str | None, message: str) -> list[Estimate | Notice]:
        self._end_phase()
        self._start_recording(subject)
        self._notify("info", message)
        return self.refresh()

    def recover(self) -> list[Estimate | Notice]:
        """After an exception, nothing in the engine can be trusted."""
        self._updates = []
        self._start_recording(self._subject)
        self._notify(
            "warning",
            "The analysis met an internal error and started afresh; the journal is whole.",
        )
        return self.refresh()

    def _start_recording(self, subject: str | None) -> None:
        super()._start_recording(subject)
        if self.recordings:
            self.logs.release_buffers()
        self.recordings.append(
            RecordingLogs(self._settings, subject, keeps_records=self._keeps_records)
        )
        self._pulses: deque[PulseBeat] = deque(maxlen=_SHOWN_PULSES)
        self._if_ended = None

    def tell(self, kind: NoticeKind, message: str) -> list[Estimate | Notice]:
        self._notify(kind, message)
        return self._hand_over()

    def refresh(self) -> list[Estimate | Notice]:
        self._announce()
        return self._hand_over()

    def snapshot(self) -> Snapshot:
        tracker = self._tracker
        return Snapshot(
            recent=tuple(self._recent),
            segments=tuple(tracker.segments),
            window=tuple(tracker.beats),
            lag=tracker.lag,
            pulses=tuple(self._pulses),
            ended_phases=tuple(self.logs.phases),
        )

    def estimate(self) -> Estimate:
        return self._estimate_if_ended() if self._if_ended else super().estimate()

    def _estimate_if_ended(self) -> Estimate:
        """Counts the last beats too, as the silence may be the end. The engine is untouched."""
        shared = {
            id(self._settings): self._settings,
            id(self.recordings): deque(),
            id(self._if_ended): None,
            id(self._pulses): None,
        }
        ended = copy.deepcopy(self, shared)
        ended._if_ended = None
        ended.finish()
        return ended._assess(lost=True)

    def _end_phase(self) -> None:
        super()._end_phase()
        if self._tracker.beats and self.recordings:  # a copy for a look ahead has none
            self.logs.phases.append((self._assess(lost=False), Means.of(self._tracker.beats)))
