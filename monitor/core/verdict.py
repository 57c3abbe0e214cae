"""Decides what may be claimed: whether there is an estimate, whether it is ready, and why not."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from drivers.model.beats import Beats
from drivers.model.records import Interval
from drivers.text import utc_text
from monitor.codes import NOT_AT_REST, WANTS_MORE_BEATS, Flag, Reason, SignalState
from monitor.core import sentences
from monitor.core.cautions import Doubts
from monitor.core.coupling import Scores, best_lag, is_shown
from monitor.core.forecast import wait_for_ready
from monitor.core.targets import Target
from monitor.core.window import Window
from monitor.estimators.headline import Fit
from monitor.quality.falls import Episode
from monitor.results import (
    BeatCounts,
    Brs,
    Change,
    Coupling,
    Estimate,
    Gain,
    InputCounts,
    TargetState,
    Vitals,
)
from monitor.settings import GIVEN_BREATHING, TOLERANCE

_FEWEST_TELLING_GAPS = 10
_FEWEST_FOR_LOW = 240  # beats in the model; a quiet minute or two says little of a person
_HELD_SHARE = 2 / 3  # of the least z: that is about its scatter from one look to the next
_NO_FAULTS = frozenset({*NOT_AT_REST, Flag.EXCLUDED})
_UNIX_S = 1e9, 2**32  # the years 2001 to 2106
_REASON_BY_COMMONEST_FLAG: dict[str, Reason] = {
    **dict.fromkeys((Flag.MISSING, "flat", "zeroing"), Reason.NO_PRESSURE),
    Flag.RANGE: Reason.OUT_OF_RANGE,
    Flag.CALIBRATION: Reason.FLAT_PRESSURE,
}


class Evidence(NamedTuple):
    """What an estimate says besides the arithmetic. `flags` counts the beats that set `signal`."""

    beats: BeatCounts
    input: InputCounts
    flags: dict[str | None, int]
    scores: Scores | None
    fault: Reason | None
    time_s: float | None
    bed: str | None = None
    recording: int = 1
    subject: str | None = None
    phase: str | None = None
    interval: Interval | None = None
    lost: bool = False
    left_out: Reason | None = None  # why no beats are being analysed
    warnings: tuple[str, ...] = ()
    doubts: Doubts = Doubts()
    changes: tuple[Change, ...] = ()
    by_lag: dict[str, float | None] | None = None
    recording_id: str | None = None
    episode: Episode | None = None  # that is under way
    was_ready: bool = False  # a result that was holds on to it for longer, so as not to flicker
    now: Vitals | None = None
    at_baseline: Vitals | None = None


def input_counts(gaps: int, skipped: Counter[str]) -> InputCounts:
    return InputCounts(gaps, skipped["garbled"], skipped["duplicate"], skipped["refused"])


def signal_flags(beats: Beats) -> dict[str | None, int]:
    """Counts of what is wrong with beats themselves, whatever the stretch around them."""
    flags: dict[str | None, int] = {}
    for flag in filter(None, beats.listed("own_flag")):
        if flag not in _NO_FAULTS:
            flags[flag] = flags.get(flag, 0) + 1
    return flags | {None: len(beats) - sum(flags.values())}


def assess(window: Window, evidence: Evidence) -> Estimate:
    settings = window.settings
    withheld = _reason_for_no_estimate(window, evidence)
    fit = None if withheld else window.fit
    signal = _signal(evidence, settings.quality.poor_signal_share)
    coupling = _coupling(evidence, window)
    targets = tuple(_target_state(target, fit, window) for target in window.targets)
    brs = _brs(fit, window) if fit else None
    reason = Reason.NO_SIGNAL if signal == SignalState.LOST else withheld
    if evidence.episode and signal != SignalState.LOST:
        reason = evidence.episode.reason
    model = window.causal.fit
    # Too few events do not concern it, and are likeliest where there is no reflex.
    has_causal = withheld in (None, Reason.TOO_FEW_EVENTS) and not window.is_too_early
    causal = model.gain if model and has_causal else None
    breathing, given, bad_stretches = window.breathing.findings
    if causal and given:
        causal = replace(causal, given_breathing=Gain(given.gain.value, given.gain.ci95))
    changes = evidence.changes if causal else ()
    if reason is None:
        reason = _reason_not_ready(window, evidence, signal, targets[0], coupling, brs)
    has_no_fault = signal == SignalState.OK and reason in (None, *WANTS_MORE_BEATS)
    if has_no_fault and changes and not settings.whole:
        reason = Reason.CHANGED
    bound = _low_bound(window) if causal and has_no_fault and reason in WANTS_MORE_BEATS else None
    is_low = bound is not None and not evidence.doubts.may_lower_the_gain
    wait_s = wait_for_ready(window, targets[0], coupling, brs) if has_no_fault and reason else None
    if evidence.episode and reason == evidence.episode.reason:
        message = sentences.low_pressure(evidence.episode)
    elif reason == Reason.CHANGED:
        message = sentences.changed(changes, window)
    elif bound is not None:
        message = sentences.low(bound, is_certain=is_low, has_waves=_has_both_waves(window.beats))
    else:
        message = sentences.state(reason, targets[0], coupling, brs, evidence.beats, window, wait_s)
    episodes = [each for each in evidence.doubts.episodes if each != evidence.episode]
    under_way = [evidence.episode] if evidence.episode else []  # though it began in another phase
    averaged = [sentences.averaged(changes)] if changes and reason != Reason.CHANGED else []
    return Estimate(
        bed=evidence.bed,
        subject=evidence.subject,
        phase=evidence.phase,
        time_s=evidence.time_s,
        interval=evidence.interval,
        signal=signal,
        ready=reason is None,
        reason=reason,
        message=message,
        warnings=(
            *evidence.warnings,
            *sentences.of_episodes(episodes),
            *evidence.doubts.texts,
            *_fault_warnings(window),
            *averaged,
            *sentences.of_breathing(breathing, bad_stretches, settings.body),
        ),
        beats=evidence.beats,
        input=evidence.input,
        lag=window.lag,
        brs=brs,
        targets=targets,
        coupling=coupling,
        recording=evidence.recording,
        causal=causal,
        outcome="low" if is_low else None if reason else "measured",
        changes=changes,
        breathing=breathing,
        by_lag=evidence.by_lag if brs else None,
        means=window.levels.means,
        recording_id=evidence.recording_id,
        first_beat_at=_time_of_day(window.beats, 0),
        last_beat_at=_time_of_day(window.beats, -1),
        falls=tuple(each.fall for each in episodes + under_way if each.flag == Flag.FALL),
        now=evidence.now,
        at_baseline=evidence.at_baseline,
        ready_in_s=wait_s if bound is None and reason != Reason.CHANGED else None,
        species=settings.species,
    )


def is_sound(estimate: Estimate) -> bool:
    """Whether it has a causal gain from signals with no fault, be it ready or not."""
    has_no_fault = estimate.reason in (None, Reason.CHANGED, *WANTS_MORE_BEATS)
    return has_no_fault and estimate.signal == SignalState.OK and estimate.causal is not None


def _has_both_waves(beats: Beats) -> bool:
    return beats.has("marks") and beats.interval[-1] == "ecg"


def _time_of_day(beats: Beats, row: int) -> str | None:
    """A live beat's time in UTC: the sender's own if it has one, since an outage delays ours."""
    if not (beats.has("received_s") and beats and (received_s := beats.received_s.item(row)) > 0):
        return None
    time_s = beats.time_s.item(row)
    return utc_text(time_s if _UNIX_S[0] < time_s < _UNIX_S[1] else received_s)


def _low_bound(window: Window) -> float | None:
    """The top of the causal gain's interval, if that shows the gain to be low."""
    is_given = window.settings.estimator == GIVEN_BREATHING
    fit = window.breathing.fit if is_given else window.causal.fit
    if fit is None or fit.gain.beats < _FEWEST_FOR_LOW:
        return None
    bound = fit.gain.ci95[1]
    return bound if bound < window.settings.precision.low_ms_per_mmhg else None


def prevailing_fault(window: Window) -> Reason | None:
    """The commonest fault, if most of the beats have one."""
    is_most = window.levels.faults.total() > len(window.beats) / 2
    return _commonest_fault(window) if is_most else None


def _commonest_fault(window: Window) -> Reason:
    return max(sorted(window.levels.faults), key=window.levels.faults.__getitem__)


def _fault_warnings(window: Window) -> list[str]:
    if not (count := window.levels.faults.total()):
        return []
    fault, clean = _commonest_fault(window), window.settings.clean
    if prevailing_fault(window) and window.beats.fault[-1]:
        return [] if clean else [sentences.uncleaned_fault(fault)]  # the reason says it all
    return [sentences.passing_fault(fault, count, clean)]


def _unusable_share(flags: dict[str | None, int]) -> float:
    return 1 - flags[None] / total if (total := sum(flags.values())) else 0


def _signal(evidence: Evidence, poor_share: float) -> SignalState:
    if evidence.lost or not evidence.beats.total:
        return SignalState.LOST
    return SignalState.POOR if _unusable_share(evidence.flags) > poor_share else SignalState.OK


def _reason_for_no_estimate(window: Window, evidence: Evidence) -> Reason | None:
    if evidence.left_out:
        return evidence.left_out
    if evidence.fault and window.settings.clean:
        return evidence.fault
    if evidence.doubts.is_unpaired:
        return Reason.UNPAIRED
    if window.fit is not None and not window.is_too_early:
        return None
    breathing = window.breathing.findings.breathing
    lacks_signal = not (breathing and breathing.source == "signal") and not window.is_too_early
    if window.settings.estimator == GIVEN_BREATHING and lacks_signal:
        return Reason.NO_BREATHING
    if evidence.input.gaps > max(evidence.beats.total / 2, _FEWEST_TELLING_GAPS):
        return Reason.DISJOINTED
    if _unusable_share(evidence.flags) > 0.5:
        commonest = max(filter(None, evidence.flags), key=evidence.flags.__getitem__)
        return _REASON_BY_COMMONEST_FLAG.get(commonest, Reason.POOR_SIGNAL)
    return evidence.fault or Reason.TOO_FEW_EVENTS


def _reason_not_ready(
    window: Window,
    evidence: Evidence,
    signal: SignalState,
    target: TargetState,
    coupling: Coupling,
    brs: Brs | None,
) -> Reason | None:
    if evidence.fault:
        return evidence.fault
    if signal == SignalState.POOR:
        return Reason.POOR_SIGNAL
    if evidence.doubts.lacks_detail:
        return Reason.LOST_DETAIL
    if not target.reached:
        too_few = window.estimator.units < window.settings.precision.min_segments
        return Reason.TOO_FEW_EVENTS if too_few else Reason.IMPRECISE
    # In a rodent's many beats, even the breath's faint drive of both signals shows as coupling.
    is_too_faint = window.settings.body.is_animal and _low_bound(window) is not None
    if not coupling.shown or is_too_faint:
        return Reason.NO_COUPLING
    margin_pct = brs.margin_pct if brs else None
    limits = window.settings.precision
    widest_pct = limits.max_interval_pct * (limits.lost_above if evidence.was_ready else 1)
    if margin_pct is None or margin_pct > widest_pct + TOLERANCE:
        return Reason.WIDE_INTERVAL
    return None


def _coupling(evidence: Evidence, window: Window) -> Coupling:
    if (scores := evidence.scores) is None:
        return Coupling(shown=False, z=None, best_lag=None)
    model = window.causal.association
    shown = is_shown(window.lag, scores, model, window.settings.coupling)
    shown |= (
        evidence.was_ready and scores[window.lag] >= _HELD_SHARE * window.settings.coupling.min_z
    )
    return Coupling(
        shown, scores[window.lag], best_lag(scores, window.settings), model.p if model else None
    )


def _brs(fit: Fit, window: Window) -> Brs:
    return Brs(
        estimator=window.settings.estimator,
        value=fit.value,
        segments=fit.units if window.method.segment_kind else 0,
        pairs=fit.pairs,
        r=fit.r,
        delta_pct=fit.delta_pct,
        delta_events_pct=fit.delta_events_pct,
        ci95=fit.ci95,
        chance_slope=window.chance_slope,
    )


def _target_state(target: Target, fit: Fit | None, window: Window) -> TargetState:
    delta_pct = int(target.delta_pct) if target.delta_pct % 1 == 0 else target.delta_pct
    growth = target.growth_needed(fit)
    if fit is None or growth is None:
        return TargetState(delta_pct, False, None, None, None, None, "no_estimate", None)
    needed = window.method.pairs_needed(delta_pct, fit)
    if target.reached_at:
        number, time_s = target.reached_at
        return TargetState(delta_pct, True, round(time_s, 3), number, needed, 0, None, 1)
    span_s = window.span_s
    eta_s = max((growth - 1) * span_s, target.confirmations_lacking() * span_s / fit.units, 1)
    progress = span_s / (span_s + eta_s)
    if window.limit_s is not None and growth > 1 and growth * span_s > window.limit_s:
        return TargetState(delta_pct, False, None, None, needed, None, "window_too_short", progress)
    return TargetState(delta_pct, False, None, None, needed, round(eta_s), None, progress)
