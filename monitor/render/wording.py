"""The words and number formats that all outputs share."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from drivers.keywords import option
from drivers.text import clock as clock
from drivers.text import counted
from monitor.codes import FAULTS, NOT_AT_REST, WANTS_MORE_BEATS, Flag, Reason
from monitor.estimators.headline import method_named
from monitor.results import Breathing, Brs, Coupling, Estimate, Gain, TargetState, Vitals
from monitor.settings import ESTIMATORS, GIVEN_BREATHING

DISCLAIMER = "Research software, not a medical device."
INTERVAL_CAVEAT = (
    "A confidence interval covers sampling error within this recording only. Events and sequences"
    " overstate a low BRS, and give one even with no reflex; the causal gain is then near 0."
)
_LAG_MATTERS = 1.2
INTERVALS = {"ecg": "ECG RR", "pulse": "pulse interval", None: ""}

_FLAG_NAMES = {"manual": "by hand", "cuff": "failing cuff", "range": "out of range"}
_FLAG_WORDS = {
    "missing": "its RR interval or its pressure is missing",
    "range": "its RR interval or its pressure is out of range",
    "ectopic": "an ectopic beat, or the one next to one",
    "jump": "the pressure jumps",
    "calibration": "the cuff holds its value to calibrate",
    "device": "flagged by the device or the file",
    "manoeuvre": "within a manoeuvre, which is measured apart",
    "fall": "within a fall of pressure; it is kept, but is in no resting BRS",
    "cuff": "the cuff seems to be failing",
    "excluded": "left out by hand",
    "filled": "it lies on a straight line, as if filled in",
    "manual": "by hand",
    "cut_out": "in an excluded stretch",
    "duplicate": "a repeat of an earlier beat",
    "lead_off": "no R peak can be trusted; check the leads",
    "flat": "the pressure wave is flat",
    "zeroing": "the line is being zeroed",
    "flush": "the line is being flushed",
    "clipping": "the top of the pulse is cut off",
    "noise": "the pressure wave is noisy",
    "unmatched": "a pulse has no R peak of its own",
    "irregular_rhythm": "the rhythm is irregular",
    "fixed_rate": "the heart rate hardly varies",
    "demand_pacing": "a pacemaker seems to set the rate",
    "resampled": "the values are resampled, not beats",
    "not_human": "the rate is not a person's",
    "flat_pressure": "the systolic pressure does not vary",
}


def figure(value: float | None, form: str = ".1f", unit: str = "") -> str:
    return "-" if value is None or math.isnan(value) else f"{value:{form}}{unit}"


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else figure(p, ".3f")


def span(bounds: tuple[float, float] | None, form: str = ".1f") -> str:
    return f"{bounds[0]:{form}} to {bounds[1]:{form}}" if bounds else "-"


def joined(*parts: str | None, by: str = ", ") -> str:
    return by.join(part for part in parts if part)


def first_few(names: Sequence[str], most: int) -> str:
    """The first names and a count of the rest, as "a, b and 3 more"."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return joined(*names[:most]) + more


def unit_of(estimator: str) -> str:
    """The word for what it rests on. Another monitor may have an estimator that we lack."""
    return method_named(estimator).unit if estimator in ESTIMATORS else "segments"


def precision_words(brs: Brs) -> str:
    by_pairs, by_events = (figure(pct, unit="%") for pct in (brs.delta_pct, brs.delta_events_pct))
    if not brs.segments:
        return f"{by_pairs} (its standard error)"
    return f"{by_pairs} by beat pairs, {by_events} by whole {unit_of(brs.estimator)}"


def gain_form(estimate: Estimate) -> str:
    """How its gains are shown in brief. An animal's are a tenth of a person's."""
    return ".1f" if estimate.species == "human" else ".2f"


def interval_words(brs: Brs, form: str = ".1f") -> str:
    plus_minus = "" if brs.margin_pct is None else f" (±{math.ceil(brs.margin_pct)}%)"
    return f"{span(brs.ci95, form)}{plus_minus}"


def gain_words(gain: Gain | None, form: str = ".1f") -> str:
    return f"{gain.value:{form}} ({span(gain.ci95, form)})" if gain else "-"


def reflex_words(estimate: Estimate) -> str:
    """Whether there is a reflex behind the number."""
    if estimate.coupling.z is None:
        return "too few beats to tell"
    if not estimate.coupling.shown:
        return "not shown, this could be chance"
    if (gain := deciding_gain(estimate)) and gain.ci95[0] > 0:
        return "yes, RR follows pressure"
    if is_given_breathing(estimate):
        return "likely, but it may be the breathing"
    return "likely, but its causal gain may be 0"


def coupling_words(coupling: Coupling) -> str:
    if coupling.z is None:
        return "not tested"
    p = coupling.model_p
    model = "" if p is None else f", causal model's p {max(p, 1e-300):.1g}"
    return f"{'shown' if coupling.shown else 'not shown'} (z {coupling.z:.1f}{model})"


def slopes_by_lag(by_lag: dict[str, float | None]) -> str:
    return ", ".join(f"{figure(value, '.2f')} at lag {lag}" for lag, value in by_lag.items())


def lag_words(estimate: Estimate) -> str | None:
    """A caution for a ready result, if the common lags 0 and 1 would give another number."""
    if not (estimate.ready and estimate.by_lag):
        return None
    slopes = {lag: estimate.by_lag[lag] for lag in ("0", "1", str(estimate.lag))}
    known = [value for value in slopes.values() if value is not None]
    if max(known) <= _LAG_MATTERS * min(known):
        return None
    return f"It matters here: {slopes_by_lag(slopes)}. Compare only at the same lag."


def given_breathing(estimate: Estimate) -> Gain | None:
    return estimate.causal.given_breathing if estimate.causal else None


def is_given_breathing(estimate: Estimate) -> bool:
    """Whether that gain is the headline."""
    return estimate.brs is not None and estimate.brs.estimator == GIVEN_BREATHING


def deciding_gain(estimate: Estimate) -> Gain | None:
    """The gain that says whether there is a reflex, and whether it is low."""
    return given_breathing(estimate) if is_given_breathing(estimate) else estimate.causal


def low_gain(estimate: Estimate) -> Gain | None:
    return deciding_gain(estimate) if estimate.outcome == "low" else None


def adds_breathing(estimate: Estimate) -> bool:
    """Whether the first lines need one more, for the gain given breathing."""
    return breathing_matters(estimate) and not is_given_breathing(estimate)


def gains_words(estimate: Estimate) -> str:
    """The causal gain, and that given breathing if there is one."""
    given = given_breathing(estimate)
    return joined(
        gain_words(estimate.causal, gain_form(estimate)),
        f"given breathing {gain_words(given)}" if given else "",
    )


def breathing_matters(estimate: Estimate) -> bool:
    """Whether taking the breath out moves the causal gain by a fifth, and beyond its interval."""
    if not (estimate.causal and (given := estimate.causal.given_breathing)):
        return False
    plain = estimate.causal.value
    return not given.ci95[0] <= plain <= given.ci95[1] and abs(given.value - plain) > plain / 5


def breathing_words(breathing: Breathing) -> str:
    if breathing.rate_per_min is None:
        return "no clear breaths in its signal"
    source = "estimated from the ECG" if breathing.source == "ecg" else "from its signal"
    return f"{breathing.rate_per_min:.1f} a minute, {source}"


def edits_words(edits: Sequence[str]) -> str:
    was = "was" if len(edits) == 1 else "were"
    return (
        f"{counted(len(edits), 'edit')} from its review {was} applied; {option('no_edits')} gives"
        " it as it was recorded."
    )


def unused_beats(reasons: Mapping[str, int]) -> tuple[dict[str, int], dict[str, int]]:
    """Counts under plain names: of beats that are sound but in no BRS, and of those rejected."""
    apart, rejected = {}, {}
    for flag, count in Counter(reasons).most_common():
        name = _FLAG_NAMES.get(flag, flag.replace("_", " "))
        if flag in NOT_AT_REST:
            apart["in manoeuvres" if flag == Flag.MANOEUVRE else "in a fall of pressure"] = count
        elif flag in FAULTS:
            apart[f"set aside ({name})"] = count
        else:
            rejected[name] = count
    return apart, rejected


def beat_words(estimate: Estimate) -> str:
    apart, rejected = unused_beats(estimate.beats.reasons)
    reasons = joined(*(f"{count:,} {name}" for name, count in rejected.items()))
    return joined(
        counted(estimate.beats.total, "beat"),
        *(f"{count:,} {name}" for name, count in apart.items()),
        f"{sum(rejected.values()):,} rejected" + (f" ({reasons})" if reasons else ""),
    )


def input_words(estimate: Estimate) -> str:
    """What never became a beat, or nothing."""
    counts = vars(estimate.input).items()
    return joined(
        *(f"{n:,} {name.removesuffix('s') if n == 1 else name}" for name, n in counts if n)
    )


def state_words(estimate: Estimate) -> str:
    state = "low" if estimate.outcome == "low" else (estimate.reason or "ready").replace("_", " ")
    return f"{state}, with a warning" if estimate.warnings else state


def short_state(estimate: Estimate) -> str:
    """The state in a word or two, with ! for a warning."""
    state = "too short" if estimate.reason in WANTS_MORE_BEATS else "unusable"
    words: dict[str | None, str] = {
        None: "ready",
        Reason.CHANGED: "changed",
        Reason.NO_COUPLING: "no reflex" if estimate.coupling.z is not None else state,
    }
    state = "low" if estimate.outcome == "low" else words.get(estimate.reason, state)
    return state + "!" * bool(estimate.warnings)


def pressure_words(vitals: Vitals) -> str:
    """The systolic, the diastolic and the mean, as far as they are known: "121/74 (90)"."""
    words = figure(vitals.sbp_mmhg, ".0f") + (f"/{vitals.dbp_mmhg:.0f}" if vitals.dbp_mmhg else "")
    return words + (f" ({vitals.map_mmhg:.0f})" if vitals.map_mmhg else "")


def target_words(target: TargetState) -> str:
    if target.reached:
        return f"{target.delta_pct:g}% reached at {clock(target.reached_at_s)}"
    return f"{target.delta_pct:g}% not reached"


def status_line(estimate: Estimate) -> str:
    brs = estimate.brs
    place = joined(
        clock(estimate.time_s), estimate.bed, estimate.phase and f"[{estimate.phase}]", by=" "
    )
    figures = ""
    if brs:
        stale = " (stale)" if estimate.signal == "lost" else ""
        form = gain_form(estimate)
        figures = (
            f"BRS {brs.value:{form}} ms/mmHg{stale}, 95% confidence interval"
            f" {span(brs.ci95, form)}, causal gain {gains_words(estimate)}, lag {estimate.lag}."
        )
    vitals = ""
    if (now := estimate.now) and now.sbp_mmhg and estimate.signal != "lost":
        vitals = f"BP {pressure_words(now)} mmHg, HR {figure(now.hr_bpm, '.0f')} bpm."
    return joined(f"{place}:", figures, estimate.message, *estimate.warnings, vitals, by=" ")


def why_unused(flag: str) -> str:
    """Why a beat was rejected, in words. A source's own flags are given as they are."""
    return _FLAG_WORDS.get(flag, flag)


def flag_words(flag: str) -> str:
    return f"{flag}: {_FLAG_WORDS[flag]}" if flag in _FLAG_WORDS else flag
