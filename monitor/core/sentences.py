"""The plain sentence that says where a measurement stands. Most fit one line of 80 columns."""

import math
from collections.abc import Iterator, Sequence

from drivers.keywords import option
from drivers.model.records import Correction, Cue, Record
from drivers.model.species import Species
from drivers.text import clock, counted, duration, printable
from drivers.waveform.filters import middle
from monitor.codes import WANTS_MORE_BEATS, Flag, Reason
from monitor.core.forecast import NEAR_SHARE
from monitor.core.targets import driving_dispersion
from monitor.core.window import Window
from monitor.estimators.breathing.model import BadStretch
from monitor.estimators.headline import Fit
from monitor.quality.falls import Episode
from monitor.quality.pairing import Slip
from monitor.quality.rhythm import is_in_range
from monitor.results import BeatCounts, Breathing, Brs, Change, Coupling, Estimate, TargetState

ENOUGH = "enough is recorded, and the result can be used."
NO_ALARM = "This is no clinical alarm."
_FULL_SHARE = 0.95
_FEWEST_EFFECTIVE_UNITS = 5
_MOST_NAMED = 3
_MUCH_SLOW_BREATHING = 0.4
_BELT_FAULTS = {
    "missing": "is missing",
    "flat": "is flat",
    "clipped": "is clipped",
    "off": "seems to have come off",
    "disturbed": "is disturbed",
}
_FAULTS = {
    Reason.IRREGULAR_RHYTHM: "the rhythm is irregular (fibrillation or many ectopic beats)",
    Reason.FIXED_RATE: "the RR interval hardly varies (a pacemaker, or a heart with no reflex)",
    Reason.DEMAND_PACING: "many RR intervals stop at one upper limit (a demand pacemaker?)",
    Reason.RESAMPLED: "the rows are a resampled series, not beats",
    Reason.NOT_HUMAN: "the heart rate is not a human one",
    Reason.OTHER_SPECIES: "the heart rate is not one of this species",
    Reason.FLAT_PRESSURE: "the pressure is flat, or one value is being held",
}
_NO_ESTIMATE = {
    **_FAULTS,
    Reason.NO_PRESSURE: "there is no usable pressure; BRS needs each beat's systolic value",
    Reason.NO_BREATHING: "this estimator needs a breathing signal, and there is none",
    Reason.UNPAIRED: "the RR intervals and the pressures may not be the same beats",
    Reason.BETWEEN_PHASES: "no phase is under way, so these beats count for no BRS",
    Reason.DISJOINTED: (
        "most beats follow a gap; beat numbers (seq) must rise by one, and times be in seconds"
    ),
    Reason.SETTLING: "the phase is settling, and its first beats are left out",
}


def _remedy(fault: Reason) -> str:
    rate = f" A wrong rate scales BRS: check {option('fs_hz')} and {option('rr_unit')}."
    return {
        Reason.DEMAND_PACING: " That makes BRS too low; record while the heart sets its own rate.",
        Reason.RESAMPLED: " That can make BRS too high or too low; export or send one row a beat.",
        Reason.NOT_HUMAN: f" An animal needs {option('species', 'rat')} or mouse.{rate}",
        Reason.OTHER_SPECIES: f" Check {option('species')}.{rate}",
    }.get(fault, "")


def uncleaned_fault(fault: Reason) -> str:
    return f"Cleaning is off, and {_FAULTS[fault]}: the slope may mean nothing.{_remedy(fault)}"


def passing_fault(fault: Reason, beats: int, is_set_aside: bool) -> str:
    outcome = "they were set aside" if is_set_aside else "with cleaning off, they were used"
    return f"For {counted(beats, 'beat')} {_FAULTS[fault]}; {outcome}.{_remedy(fault)}"


def state(
    reason: Reason | None,
    target: TargetState,
    coupling: Coupling,
    brs: Brs | None,
    beats: BeatCounts,
    window: Window,
    wait_s: tuple[int, int] | None,
) -> str:
    """The state as a sentence: what to do if it is live, or what it was if it is closed."""
    is_closed = window.length_s is None
    unusable = "Not usable" if is_closed else "Do not use the number"
    match reason:
        case None:
            return f"Ready: {ENOUGH}"
        case Reason.NO_SIGNAL:
            return "No signal: beats have stopped." if beats.total else "No beats so far."
        case Reason.OUT_OF_RANGE:
            return _out_of_range(window)
        case Reason.POOR_SIGNAL if is_closed:
            return "Poor signal: too many beats were unusable."
        case Reason.POOR_SIGNAL:
            sensor = window.settings.body.sensor
            return f"Poor signal: too many beats are unusable. Check the {sensor} and electrodes."
        case Reason.LOST_DETAIL:
            return f"{unusable}: a signal has lost its detail, as the warning says."
        case Reason.NO_COUPLING if coupling.z is not None and not wait_s:
            return f"{unusable}: RR follows pressure no more than by chance."
        case _ if reason in WANTS_MORE_BEATS:
            return _not_yet(reason, target, coupling, brs, window, wait_s)
    advice = _remedy(reason)
    if reason in _FAULTS and target.eta_reason != "no_estimate":
        return f"Not usable: {_FAULTS[reason]}.{advice}"
    return f"No estimate: {_NO_ESTIMATE[reason]}.{advice}"


def changed(changes: Sequence[Change], window: Window) -> str:
    advice = " Start a new phase there." * (window.length_s is not None)
    if window.limit_s is None:
        advice = f" {option('split')} gives each steady stretch, and {option('whole')} the average."
    return f"Not ready: {change_words(changes)}.{advice}"


def averaged(changes: Sequence[Change]) -> str:
    return f"This is an average: {change_words(changes)}."


def change_words(changes: Sequence[Change]) -> str:
    steps = [
        f"at {clock(each.time_s)} from {each.before:.1f} to {each.after:.1f}"
        for each in changes[:_MOST_NAMED]
    ]
    rest = len(changes) - len(steps)
    more = f", and {counted(rest, 'more time')}" if rest else ""
    return f"the reflex changed {', '.join(steps)} ms/mmHg (causal gain){more}"


def bound_words(bound: float, form: str = ".1f") -> str:
    """A gain's upper limit, rounded up so that it stays a bound."""
    return format(max(math.ceil(10 * bound), 1) / 10, form)


def low(bound: float, *, is_certain: bool, has_waves: bool) -> str:
    below = f"below {bound_words(bound)} ms/mmHg"
    if not is_certain:
        return (
            f"Not ready: the gain reads {below}, but the signal has a warning. See to that first."
        )
    doubt = "Check the pressure signal, as a noisy one reads low too."
    if not has_waves:
        doubt = "Without both waves, a noisy pressure or one of other beats cannot be ruled out."
    return f"Enough is recorded: the gain is {below}. {doubt}"


def slipped(slip: Slip) -> str:
    return (
        f"From about {clock(slip.time_s)}, the RR intervals fit the pressures of {abs(slip.rows)}"
        f" rows {'earlier' if slip.rows > 0 else 'later'}, as if a column had gained or lost rows."
        f" Mend the table there, or analyse any beats before it with {option('to_s')}."
    )


def of_breathing(
    breathing: Breathing | None, bad: Sequence[BadStretch], species: Species
) -> Iterator[str]:
    if breathing and (breathing.slow_share or 0) >= _MUCH_SLOW_BREATHING:
        by = ", as the ECG shows it," if breathing.source == "ecg" else ""
        yield (
            f"Breathing{by} was under {species.slow_breaths_per_min} a minute for much of the time."
            " That inflates the slopes and the LF values, so they do not compare with other phases."
        )
    if bad:
        spans = [
            f"{_BELT_FAULTS[fault]} from {clock(from_s)} to {clock(to_s)}"
            for fault, from_s, to_s in bad[:_MOST_NAMED]
        ]
        more = ", and later too" * (len(bad) > _MOST_NAMED)
        yield (
            f"The breathing signal {', '.join(spans)}{more}. That is left out of the gain given"
            " breathing; the other results stand."
        )


def _not_yet(
    reason: Reason,
    target: TargetState,
    coupling: Coupling,
    brs: Brs | None,
    window: Window,
    wait_s: tuple[int, int] | None,
) -> str:
    if wait_s:
        return f"Keep recording: {wait_words(wait_s)} more."
    lack = _lack(reason, target, brs, window)
    limit_s = window.limit_s or math.inf
    is_full = target.eta_reason == "window_too_short" and window.span_s > _FULL_SHARE * limit_s
    if window.length_s is None:
        lack += f", which was all that {option('window_minutes')} held" * is_full
        no_reflex = ", and no reflex was shown" * (coupling.z is not None and not coupling.shown)
        return f"Not ready after {duration(window.span_s)}: {lack}{no_reflex}."
    if is_full:
        return (
            "The window holds too few beats to reach the target; try a longer"
            f" {option('window_minutes')}."
        )
    if reason == Reason.WIDE_INTERVAL and window.fit and _has_few_swings(window.fit):
        return f"Not ready: {lack}. Leave them out, or go on."
    if window.fit and coupling.z is not None and not coupling.shown:
        return "Keep recording: no reflex is shown so far; too early to say for how long."
    is_too_few = window.estimator.units < window.settings.precision.min_segments
    if window.fit is None or window.is_too_early or is_too_few:
        return f"Keep recording: {lack}."
    dispersion = driving_dispersion(window.fit, window.settings.precision) or math.inf
    if dispersion < NEAR_SHARE * target.delta_pct:
        return f"Keep recording: so far there is {lack}."
    return "Keep recording: it is too early to say for how long."


def wait_words(wait_s: tuple[int, int]) -> str:
    """A wait in words, as "18 s to 1.5 min"."""
    low, high = (f"{each} s" if each < 60 else f"{each / 60:.3g} min" for each in wait_s)
    return f"{low.removesuffix(high[high.index(' ') :])} to {high}"


def _has_few_swings(fit: Fit) -> bool:
    return fit.effective_units < _FEWEST_EFFECTIVE_UNITS


def _lack(reason: Reason, target: TargetState, brs: Brs | None, window: Window) -> str:
    """What falls short, and by how much."""
    fit, found, unit = window.fit, window.estimator.units, window.method.unit
    limits = window.settings.precision
    if fit is None or window.is_too_early:
        if found >= (least := window.settings.segments.min_segments):
            return "too few beats to judge the rhythm"
        if window.method.segment_kind is None:
            return "too few usable beats for an estimate"
        return f"an estimate takes {least} {unit}, with {found} found"
    if reason == Reason.NO_COUPLING:
        return "no test of the reflex, which takes more beats"
    if reason == Reason.WIDE_INTERVAL:
        if brs is None or brs.margin_pct is None:
            return "no confidence interval"
        wide = f"a confidence interval of ±{math.ceil(brs.margin_pct)}%"
        cause = ", as a few large swings carry the slope" * _has_few_swings(fit)
        return f"{wide}, not within ±{limits.max_interval_pct:g}%{cause}"
    if (dispersion := driving_dispersion(fit, limits)) is None:
        return "RR does not lengthen as pressure rises"
    if found < limits.min_segments:
        return f"a target takes {limits.min_segments} {unit}, with {found} found"
    if dispersion <= target.delta_pct:
        return f"a precision of {target.delta_pct:g}%, but not {limits.confirmations} times running"
    return f"a precision of {math.ceil(dispersion)}%, not {target.delta_pct:g}%"


def withdrawn(estimate: Estimate) -> str:
    """Why a result that was ready is so no longer."""
    why: dict[str | None, str] = {
        Reason.IMPRECISE: "the newest beats have made it less precise. Keep recording.",
        Reason.TOO_FEW_EVENTS: "too few events are left in the window. Keep recording.",
        Reason.WIDE_INTERVAL: "its confidence interval has widened. Keep recording.",
        Reason.NO_COUPLING: "RR no longer follows pressure more than by chance.",
    }
    other = estimate.message.removeprefix("Not ready: ")
    return f"No longer ready: {why.get(estimate.reason, other[0].lower() + other[1:])}"


def low_pressure(episode: Episode) -> str:
    fall = episode.fall
    drop = f"from {fall.before_sbp_mmhg:.0f} to {fall.nadir_sbp_mmhg:.0f} mmHg"
    if episode.flag == Flag.CUFF:
        failing = f"The {episode.sensor} seems to be failing"
        return f"{failing}: it fell {drop}, but the heart rate held. Check it."
    return f"Pressure has fallen {drop}: look at the subject. {NO_ALARM}"


def pressure_back(episode: Episode) -> str:
    if episode.flag == Flag.CUFF:
        return f"The {episode.sensor}'s reading is back."
    lowest = f"{episode.fall.nadir_sbp_mmhg:.0f} mmHg, at {clock(episode.fall.nadir_s)}"
    return f"The fall is over; the lowest was {lowest}."


def of_episodes(episodes: Sequence[Episode]) -> Iterator[str]:
    for episode in episodes[:_MOST_NAMED]:
        fall = episode.fall
        span = f"from {clock(fall.start_s)} " + (f"to {clock(fall.end_s)}" if fall.end_s else "on")
        if episode.flag == Flag.CUFF:
            yield f"The {episode.sensor} seems to have failed {span}; those beats are left out."
            continue
        rate = f", with a heart rate of {fall.nadir_hr_bpm:.0f}" if fall.nadir_hr_bpm else ""
        yield (
            f"The systolic pressure fell from {fall.before_sbp_mmhg:.0f} to"
            f" {fall.nadir_sbp_mmhg:.0f} mmHg at {clock(fall.nadir_s)}{rate}. The beats {span} are"
            " in no BRS."
        )
    if (rest := len(episodes) - _MOST_NAMED) > 0:
        yield f"The pressure was low {counted(rest, 'more time')}."


def _out_of_range(window: Window) -> str:
    limits, rr_ms = window.settings.quality, window.beats.rr_ms[window.beats.rr_ms > 0]
    is_other = len(rr_ms) and not is_in_range(usual_ms := middle(rr_ms), limits)
    advice = window.settings.body.advice_at(60_000 / usual_ms) if is_other else ""
    return (
        f"No estimate: most beats are out of range (RR {limits.rr_min_ms:g}-{limits.rr_max_ms:g}"
        f" ms, SBP {limits.sbp_min_mmhg:g}-{limits.sbp_max_mmhg:g} mmHg).{advice} A wrong unit"
        f" needs {option('rr_unit')} or {option('columns')}."
    )


def correction(made: Correction, marker: Record | None) -> str:
    """The notice of a correction, before which `marker` was the last one."""
    name = marker.kind if isinstance(marker, Cue) else getattr(marker, "label", None)
    if made.kind == "backdate_marker" and made.label:
        return f"The phase now starts at {made.label}, {made.seconds:.0f} s earlier."
    return {
        "undo_marker": f"The last marker is undone{f': {printable(name)}' if name else ''}.",
        "rename_marker": f"The last marker is now {made.label}.",
        "backdate_marker": f"The last marker is now {made.seconds:g} s earlier.",
        "leave_out": f"The last {made.seconds:g} s are left out.",
        "put_back": "The seconds that were last left out are back in.",
    }[made.kind]


def only_the_window(minutes: float) -> str:
    return (
        f"This covers the last {minutes:g} min of the phase. The report and `baromon analyze`"
        " cover all of it."
    )
