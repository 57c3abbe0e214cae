"""Looks now and then for what bends BRS and yet leaves every beat believable.

Each could be the subject's own, so it is a warning, and no beat is set aside. Those of
`LOST_DETAIL` also keep a result from being ready.
"""

import numpy as np

from drivers.keywords import option
from drivers.model.beats import Beats
from drivers.model.records import COARSE_TIMING, Caution
from drivers.model.signal import Floats
from drivers.waveform.filters import middle
from monitor.quality.detail import (
    Spectrum,
    coarse_step,
    has_jitter,
    is_averaged,
    is_held_for_beats,
    is_high_passed,
    is_running_mean,
)
from monitor.quality.rhythm import is_in_range
from monitor.settings import Settings

JITTER = (
    "The beats' times seem to jitter, which usually makes BRS read too high. Check the R marks;"
    " use a clean ECG, sampled at 250 Hz or more (a rodent's at 1,000)."
)
AVERAGED = (
    "The systolic pressure seems to be averaged over beats, which usually makes BRS read too"
    " high. Turn the monitor's averaging off, or record the pressure wave."
)
_COARSE_RR = (
    "The RR intervals come in steps of {:.3g} ms, as large as their swings, which bends BRS. They"
    " may be from a heart rate, which is rounded and often averaged; use each beat's own."
)
_AVERAGED_RR = (
    "The RR intervals seem to be averaged over beats, which makes BRS read too low. Use each beat's"
    " own interval, and not a heart rate."
)
_COARSE_PRESSURE = (
    "The pressure comes in steps of {:.1f} mmHg, as large as its swings, which bends BRS. Record or"
    " export it with a narrower range or more bits."
)
_HIGH_PASSED = (
    "The mean pressure stands still, as if the wave were high-pass filtered, which hides the swings"
    " that BRS rests on. Record the pressure with no filter, and DC coupled."
)
LOST_DETAIL = frozenset({"rr detail", "pressure detail", COARSE_TIMING})
_USUAL_STEP_MMHG = 1
_FIRST_BEATS = 90  # just before a result can be ready
_EARLY_EVERY_BEATS = 50
_LATER_FROM_BEATS = 240
_LATER_EVERY_BEATS = 200
_LEAST_USABLE_SHARE = 0.8
# A warning ends only well clear of its threshold, so it does not flicker.
_RECOVERY_STRICTNESS = {"heart rate": 0.9, "jitter": 0.6, "averaging": 0.7}
_RECOVERY_STRICTNESS |= dict.fromkeys(LOST_DETAIL, 0.7)


class DoubtWatch:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._limits = settings, settings.quality
        self.due = _FIRST_BEATS  # the number of the beat at which to review
        self._raised: set[str] = set()

    def review(self, recent: Beats) -> list[Caution]:
        """The warnings that begin or end with these, the newest beats."""
        self.due += _EARLY_EVERY_BEATS if self.due < _LATER_FROM_BEATS else _LATER_EVERY_BEATS
        changes = [
            Caution(topic, text)
            for topic, text in self._judge(recent).items()
            if (text is not None) != (topic in self._raised)
        ]
        self._raised ^= {caution.topic for caution in changes}
        return changes

    def _strictness(self, topic: str) -> float:
        return _RECOVERY_STRICTNESS[topic] if topic in self._raised else 1

    def _judge(self, beats: Beats) -> dict[str, str | None]:
        """The warning, if any, on each topic that these beats can settle."""
        limits = self._limits
        found: dict[str, str | None] = {}
        rr_ms, sbp_mmhg = beats.rr_ms, beats.sbp_mmhg
        known_ms = rr_ms[rr_ms > 0]
        if len(known_ms) > len(beats) / 2:
            found["heart rate"] = _rate_warning(
                middle(known_ms), self._settings, self._strictness("heart rate")
            )
        if beats.fault[-1]:
            return found
        # The gate takes repeats for calibrations, so rejected beats count here.
        if is_held_for_beats(sbp_mmhg[sbp_mmhg > 0]):
            found["averaging"] = AVERAGED
        usable = np.flatnonzero(beats.is_usable & ~beats.fault.astype(bool))
        if len(usable) < _LEAST_USABLE_SHARE * len(beats):
            return found
        every = np.arange(len(beats))
        intervals, pressures = (
            Spectrum(np.interp(every, usable, each[usable])) for each in (rr_ms, sbp_mmhg)
        )
        is_jittery = has_jitter(intervals, limits, self._strictness("jitter"))
        found["jitter"] = JITTER if is_jittery else None
        if "averaging" not in found:
            is_mean = is_running_mean(pressures, intervals, limits, self._strictness("averaging"))
            found["averaging"] = AVERAGED if is_mean else None
        if len(usable) < len(beats):
            intervals, pressures = Spectrum(rr_ms[usable]), Spectrum(sbp_mmhg[usable])
        return found | self._lost_detail(intervals, pressures, beats.map_mmhg[usable])

    def _lost_detail(
        self, intervals: Spectrum, pressures: Spectrum, map_mmhg: Floats
    ) -> dict[str, str | None]:
        rr_ms, sbp_mmhg = intervals.values, pressures.values
        of_rr = of_pressure = None
        strictness = self._strictness("rr detail")
        # A sequence's least step is also that of a finger-pressure device, at 200 Hz.
        usual_ms = max(self._limits.timing_resolution_ms, self._settings.body.rr_step_ms)
        if step_ms := coarse_step(rr_ms, usual_ms, strictness):
            of_rr = _COARSE_RR.format(step_ms)
        elif is_averaged(intervals, pressures, strictness):
            of_rr = _AVERAGED_RR
        strictness = self._strictness("pressure detail")
        if step_mmhg := coarse_step(sbp_mmhg, _USUAL_STEP_MMHG, strictness):
            of_pressure = _COARSE_PRESSURE.format(step_mmhg)
        elif is_high_passed(map_mmhg, sbp_mmhg, strictness):
            of_pressure = _HIGH_PASSED
        return {"rr detail": of_rr, "pressure detail": of_pressure}


def _rate_warning(usual_ms: float, settings: Settings, strictness: float) -> str | None:
    """A warning of a heart rate that points to a wrong sampling rate or unit, which scale BRS."""
    bpm, limits, species = 60_000 / usual_ms, settings.quality, settings.body
    if bpm > strictness * limits.fast_rate_bpm:
        kind, push = "fast", "low"
    elif strictness * bpm < limits.slow_rate_bpm:
        kind, push = "slow", "high"
    else:
        return None
    finding = (
        f"unusually {kind}"
        if is_in_range(usual_ms, limits)
        else f"not a {species.name} one at rest"
    )
    return (
        f"A heart rate of {bpm:.0f} bpm is {finding}. If it is not the subject's, BRS reads too"
        f" {push}: check the sampling rate ({option('fs_hz')}) and the RR intervals' unit"
        f" ({option('rr_unit')}).{species.advice_at(bpm)}"
    )
