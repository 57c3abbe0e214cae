"""RR tails and the pulse model of a whole recording."""

from collections.abc import Iterator

from drivers.errors import UsageError
from drivers.records import Gap, Record
from drivers.timeline import Timeline
from monitor.batch.stretches import Selection
from monitor.pulse.measurements import Measurement, MeasurementLog
from monitor.pulse.result import Pulse, analyze_measurements
from monitor.settings import Settings
from monitor.tails.intervals import IntervalLog
from monitor.tails.result import Tails, analyze_intervals
from replay.formats.central_waves import CentralWaves
from replay.recording import Recording


def _selected(recording: Recording, selection: Selection | None) -> Iterator[Record]:
    timeline, count = Timeline(), 0
    for record in recording:
        if selection is None or (time_s := timeline.time_of(record)) is None:
            yield record
        elif selection.covers(time_s) and (selection.by_phase or count != selection.first):
            count += 1
            yield record
        else:
            yield Gap()


def tails_of(recording: Recording, settings: Settings, selection: Selection | None = None) -> Tails:
    log = IntervalLog()
    for record in _selected(recording, selection):
        log.add(record)
    return analyze_intervals(list(log.entries), settings, is_labelled=recording.is_labelled)


def pulse_of(
    source: Recording | CentralWaves, settings: Settings, selection: Selection | None = None
) -> Pulse:
    site = settings.pulse.site
    if isinstance(source, CentralWaves):
        measurements = [Measurement(*each) for each in source.waves]
        return analyze_measurements(
            measurements, settings, site=site or "central (as given in the table)"
        )
    if source.site and site and any(word in site.lower() for word in ("central", "aort")):
        raise UsageError(
            f"The recording's pressure is {source.site}, and cannot be called central; leave --site"
            " out."
        )
    log = MeasurementLog(settings)
    for record in _selected(source, selection):
        log.add(record)
    log.finish()
    return analyze_measurements(
        list(log.measurements),
        settings,
        site=site or source.site,
        has_waves=log.has_waves,
        time_s=log.time_s,
    )
