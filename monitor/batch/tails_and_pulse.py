"""RR tails and the pulse model of screened beats, or of a recording's last person."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from drivers.errors import UsageError
from drivers.keywords import option
from drivers.model.beats import Beats
from drivers.model.recording import Recording
from monitor.batch.people import parts_of
from monitor.batch.stretches import screen
from monitor.pulse.model import Measurement, MeasurementLog
from monitor.pulse.result import Pulse, analyze_measurements
from monitor.settings import Settings
from monitor.tails.result import Tails, analyze_intervals
from replay.formats.central_waves import CentralWaves

_Result = TypeVar("_Result", Tails, Pulse)


def tails_in(beats: Beats, recording: Recording, settings: Settings) -> Tails:
    settings.for_species(recording.species).body.require_human("The analysis of RR tails")
    return analyze_intervals(beats, settings, is_labelled=recording.is_labelled)


def pulse_in(
    beats: Beats, recording: Recording, settings: Settings, *, as_measured: bool = False
) -> Pulse:
    settings.for_species(recording.species).body.require_human("The pulse model")
    site, log = settings.pulse.site, MeasurementLog(settings)
    if recording.site and site and any(word in site.lower() for word in ("central", "aort")):
        raise UsageError(
            f"The recording's pressure is {recording.site}, and cannot be called central; leave"
            f" {option('site')} out."
        )
    if beats:
        log.add(beats)
    found, site = list(log.measurements), site or recording.site
    return analyze_measurements(
        found,
        settings,
        site=site,
        has_waves=log.has_waves,
        time_s=log.time_s,
        as_measured=as_measured,
    )


def tails_of(recording: Recording, settings: Settings) -> Tails:
    return _of_last_person(tails_in, recording, settings)


def pulse_of(source: Recording | CentralWaves, settings: Settings) -> Pulse:
    if isinstance(source, CentralWaves):
        site = settings.pulse.site or "central (as given in the table)"
        return analyze_measurements([Measurement(*e) for e in source.waves], settings, site=site)
    return _of_last_person(pulse_in, source, settings)


def _of_last_person(
    analyse: Callable[[Beats, Recording, Settings], _Result], whole: Recording, settings: Settings
) -> _Result:
    part = parts_of(whole, settings)[-1]
    result = analyse(screen(part.recording, settings).whole.beats, whole, settings)
    return replace(result, message=f"{result.message} {part.warning}") if part.warning else result
