"""Decides what may be claimed: whether there is an estimate, whether it is ready, and why not."""

from collections import Counter
from dataclasses import dataclass

from drivers.records import Interval
from monitor.core import sentences
from monitor.core.coupling import Scores, best_lag, is_shown
from monitor.core.targets import Target
from monitor.core.window import Tracker
from monitor.estimators.segments.precision import Fit, pairs_needed
from monitor.results import BeatCounts, Brs, Coupling, Estimate, InputCounts, Signal, TargetState

_FEWEST_EFFECTIVE_SEGMENTS = 5
_FEWEST_TELLING_GAPS = 10
_REASON_BY_COMMONEST_FLAG = {
    **dict.fromkeys(("missing", "flat", "zeroing"), "no_pressure"),
    "range": "out_of_range",
    "calibration": "flat_pressure",
}


@dataclass(frozen=True, slots=True)
class Circumstances:
    """What an estimate says besides the arithmetic. `flags` counts the beats that set `signal`."""

    beats: BeatCounts
    input: InputCounts
    flags: Counter[str | None]
    scores: Scores | None
    fault: str | None
    time_s: float | None
    bed: str | None = None
    subject: str | None = None
    phase: str | None = None
    interval: Interval | None = None
    lost: bool = False
    idle: str | None = None  # why no beats are being analysed
    warnings: tuple[str, ...] = ()


def assess(tracker: Tracker, known: Circumstances) -> Estimate:
    settings = tracker.settings
    withheld = _reason_for_no_estimate(tracker, known)
    fit = None if withheld else tracker.fit
    signal = _signal(known, settings.quality.poor_signal_share)
    coupling = _coupling(known.scores, tracker)
    targets = tuple(_target_state(target, fit, tracker) for target in tracker.targets)
    reason = "no_signal" if signal == "lost" else withheld
    if reason is None:
        reason = _reason_not_ready(tracker, known, signal, targets[0], coupling)
    warnings = known.warnings
    if known.fault and not settings.clean:
        warnings += (sentences.uncleaned_fault(known.fault),)
    if fit and reason is None and _is_dominated(fit):
        warnings += (sentences.DOMINATED,)
    return Estimate(
        bed=known.bed,
        subject=known.subject,
        phase=known.phase,
        time_s=known.time_s,
        interval=known.interval,
        signal=signal,
        ready=reason is None,
        reason=reason,
        message=sentences.state(reason, targets, coupling, known.beats, tracker),
        warnings=warnings,
        beats=known.beats,
        input=known.input,
        lag=tracker.lag,
        brs=_brs(fit, tracker) if fit else None,
        targets=targets,
        coupling=coupling,
    )


def _is_dominated(fit: Fit) -> bool:
    """Drawing pairs cannot see that one long swing, as on standing up, has set the slope."""
    is_wide = fit.ci95 is not None and fit.ci95[0] < fit.value / 2
    return is_wide and fit.effective_segments < _FEWEST_EFFECTIVE_SEGMENTS


def _unusable_share(flags: Counter[str | None]) -> float:
    return 1 - flags[None] / flags.total() if flags.total() else 0


def _signal(known: Circumstances, poor_share: float) -> Signal:
    if known.lost or not known.beats.total:
        return "lost"
    return "poor" if _unusable_share(known.flags) > poor_share else "ok"


def _reason_for_no_estimate(tracker: Tracker, known: Circumstances) -> str | None:
    if known.idle:
        return known.idle
    if known.fault and tracker.settings.clean:
        return known.fault
    if tracker.fit is not None and not tracker.is_too_early:
        return None
    if known.input.gaps > max(known.beats.total / 2, _FEWEST_TELLING_GAPS):
        return "disjointed"
    if _unusable_share(known.flags) > 0.5:
        commonest = next(flag for flag, _ in known.flags.most_common() if flag)
        return _REASON_BY_COMMONEST_FLAG.get(commonest, "poor_signal")
    return known.fault or "too_few_events"


def _reason_not_ready(
    tracker: Tracker, known: Circumstances, signal: Signal, target: TargetState, coupling: Coupling
) -> str | None:
    if known.fault:
        return known.fault
    if signal == "poor":
        return "poor_signal"
    if not target.reached:
        too_few = len(tracker.segments) < tracker.settings.precision.min_segments
        return "too_few_events" if too_few else "imprecise"
    return None if coupling.shown else "no_coupling"


def _coupling(scores: Scores | None, tracker: Tracker) -> Coupling:
    if scores is None:
        return Coupling(shown=False, z=None, best_lag=None)
    z = scores[tracker.lag]
    return Coupling(is_shown(z, tracker.settings.coupling.min_z), z, best_lag(scores))


def _brs(fit: Fit, tracker: Tracker) -> Brs:
    return Brs(
        estimator=tracker.settings.estimator,
        value=fit.value,
        segments=fit.segments,
        pairs=fit.pairs,
        r=fit.r,
        delta_pct=fit.delta_pct,
        delta_events_pct=fit.delta_events_pct,
        ci95=fit.ci95,
        chance_slope=tracker.chance_slope,
    )


def _target_state(target: Target, fit: Fit | None, tracker: Tracker) -> TargetState:
    delta_pct = int(target.delta_pct) if target.delta_pct % 1 == 0 else target.delta_pct
    growth = target.growth_needed(fit)
    if fit is None or growth is None:
        return TargetState(delta_pct, False, None, None, None, None, "no_estimate", None)
    needed = pairs_needed(tracker.settings.estimator.partition("/")[2], delta_pct, fit.r)
    if beat := target.reached_at:
        return TargetState(delta_pct, True, round(beat.end_s, 3), beat.number, needed, 0, None, 1)
    span_s = tracker.span_s
    eta_s = max((growth - 1) * span_s, target.confirmations_lacking() * span_s / fit.segments, 1)
    progress = span_s / (span_s + eta_s)
    if tracker.window_s is not None and growth > 1 and growth * span_s > tracker.window_s:
        return TargetState(delta_pct, False, None, None, needed, None, "window_too_short", progress)
    return TargetState(delta_pct, False, None, None, needed, round(eta_s), None, progress)
