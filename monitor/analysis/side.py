"""RR tails and the pulse model of a whole recording."""

from drivers.errors import UsageError
from monitor.pulse.measurements import Measurement, MeasurementLog
from monitor.pulse.result import Pulse, analyze_measurements
from monitor.settings import Settings
from monitor.tails.intervals import IntervalLog
from monitor.tails.result import Tails, analyze_intervals
from replay.formats.central_waves import CentralWaves
from replay.recording import Recording


def tails_of(recording: Recording, settings: Settings) -> Tails:
    log = IntervalLog()
    for record in recording:
        log.add(record)
    return analyze_intervals(list(log.entries), settings, is_labelled=recording.is_labelled)


def pulse_of(source: Recording | CentralWaves, settings: Settings) -> Pulse:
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
    for record in source:
        log.add(record)
    log.finish()
    return analyze_measurements(
        list(log.measurements),
        settings,
        site=site or source.site,
        has_waves=log.has_waves,
        time_s=log.time_s,
    )
