"""Keeps one bed's RR tails and pulse model current, off the event loop."""

import asyncio
from collections.abc import Callable
from dataclasses import replace

from monitor.core.recording import RecordingLogs
from monitor.live.background import Refresher
from monitor.pulse.result import analyze_measurements
from monitor.results import SideResult, Update
from monitor.settings import Settings
from monitor.tails.result import analyze_intervals

_CADENCE_S = 30
_FITTED_TAILS_CADENCE_S = 600

_Fitting = Callable[[], SideResult]


def _jobs(
    logs: RecordingLogs, settings: Settings
) -> dict[str, tuple[float, Callable[[], _Fitting]]]:
    """For each analysis: how far its data go, and what takes a copy and gives the job."""
    jobs: dict[str, tuple[float, Callable[[], _Fitting]]] = {}
    if (beats := logs.intervals) is not None:
        time_s = beats.time_s.item(-1) if beats else 0
        jobs["tails"] = time_s, lambda: lambda: analyze_intervals(beats, settings)
    if pulses := logs.pulses:

        def pulse() -> _Fitting:
            found, time_s = tuple(pulses.measurements), pulses.time_s
            has_waves = pulses.has_waves or time_s is None
            return lambda: analyze_measurements(
                found, settings, site=settings.pulse.site, has_waves=has_waves, time_s=time_s
            )

        jobs["pulse"] = pulses.time_s or 0, pulse
    return jobs


class SideAnalyses:
    def __init__(self, bed: str, settings: Settings, emit: Callable[[Update], None]) -> None:
        self._bed = bed
        self._settings = settings
        self._emit = emit
        self._refreshers: dict[str, Refresher[SideResult]] = {}

    def poll(self, logs: RecordingLogs, *, at_once: bool = False) -> None:
        for name, (time_s, prepare) in _jobs(logs, self._settings).items():
            refresher = self._refreshers.setdefault(name, Refresher(_CADENCE_S))
            if refresher.poll(logs, time_s, prepare, at_once=at_once) and refresher.result:
                self._emit(
                    replace(
                        refresher.result,
                        bed=self._bed,
                        subject=logs.subject,
                        recording_id=logs.recording_id,
                    )
                )
            is_slow = name == "tails" and refresher.result and refresher.result.ready
            refresher.cadence_s = _FITTED_TAILS_CADENCE_S if is_slow else _CADENCE_S

    async def finish(self, logs: RecordingLogs) -> None:
        """Wait for last results that cover the whole recording."""
        self.poll(logs, at_once=True)
        while any(refresher.is_busy for refresher in self._refreshers.values()):
            await asyncio.sleep(0.02)
            self.poll(logs, at_once=True)
