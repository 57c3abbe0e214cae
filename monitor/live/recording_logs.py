"""What is kept of one live recording besides its engine. Every part is bounded."""

from collections import deque

from drivers.records import Record
from monitor.core.phases import Means
from monitor.pulse.measurements import MeasurementLog
from monitor.results import Estimate
from monitor.settings import Settings
from monitor.tails.intervals import IntervalLog

MAX_REPORTED_RECORDS = 200_000
_MAX_MEASUREMENTS = 2000
_MAX_PHASES = 200
_TAILS_SPAN_S = 24 * 3600


class RecordingLogs:
    """Each part is a deque, which another thread can copy in one step while it grows."""

    def __init__(self, settings: Settings, subject: str | None, *, keeps_records: bool) -> None:
        self.subject = subject
        self.phases: deque[tuple[Estimate, Means]] = deque(maxlen=_MAX_PHASES)
        self.records: deque[Record] = deque(maxlen=MAX_REPORTED_RECORDS if keeps_records else 0)
        self.intervals = IntervalLog(_TAILS_SPAN_S) if settings.tails.live else None
        self.pulses = MeasurementLog(settings, _MAX_MEASUREMENTS) if settings.pulse.live else None

    def add(self, record: Record) -> None:
        self.records.append(record)
        for log in (self.intervals, self.pulses):
            if log:
                log.add(record)

    def release_buffers(self) -> None:
        self.intervals = self.pulses = None
