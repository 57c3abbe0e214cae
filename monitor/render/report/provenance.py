"""What a filed report says of where its recording came from, and of how it was analysed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from drivers.model.recording import Recording
from drivers.model.records import Detail, details_in
from drivers.model.signal import Signals
from drivers.text import printable
from monitor.core.selection import Selection
from monitor.core.visit_plan import PlanState
from monitor.estimators.causal.method import WITH_BREATHING, definition
from monitor.estimators.headline import method_named
from monitor.render.report.norms import Norm
from monitor.settings import GIVEN_BREATHING, Settings
from monitor.version import __version__

MANOEUVRE_METHODS = (
    f"Manoeuvres were measured beat by beat with baromon {__version__}. The Valsalva ratio is the"
    " longest RR interval within 30 s of the release over the shortest from the onset to 5 s after"
    " the release, and the recovery time runs from the trough of phase III until systolic pressure"
    " regains its baseline. The 30:15 ratio is the longest RR interval of beats 20-40 after"
    " standing over the shortest of beats 5-25. The sustained fall is from the minute before to the"
    " lowest 30 s mean at 1-3 min, and the heart rate rise to the highest at 1-10 min."
    " The swing and the E:I ratio of deep breathing are"
    " means over the breaths."
)


@dataclass(frozen=True)
class Origin:
    """Where a recording came from. `places` has a label and a text for each file."""

    made: str
    places: tuple[tuple[str, str], ...]
    edits: tuple[str, ...] = ()
    signals: Signals = field(default_factory=Signals)  # for a live run, which keeps only beats
    details: Mapping[str, str] = field(default_factory=dict)
    norms: Sequence[Norm] = ()
    plan: tuple[PlanState, ...] = ()  # each state that the visit went through

    def with_own(self, recording: Recording) -> "Origin":
        """A copy with the recording's own details and corrections. Given details overrule."""
        own = [event for _, event in recording.events if isinstance(event, Detail)]
        edits = (*(each.text for each in own if each.key == "correction"), *self.edits)
        details = {**details_in(own, recording.subject), **self.details}
        plan = tuple(filter(None, map(PlanState.of, own)))
        return replace(self, edits=edits, details=details, plan=plan)


def origin_of(recording: Recording, path: Path | None, norms: Sequence[Norm] = ()) -> Origin:
    """A recording's origin. A date in a file's header is not taken: it may be the subject's own."""
    made, received_s = "not stated in the file", recording.received_s
    if received_s is not None and len(received_s):
        period = period_words(float(np.min(received_s)), float(np.max(received_s)))
        made = f"{period}, as the journal received it"
    label = "File" if received_s is None else "Journal"
    place = "standard input" if path else "given in Python"
    if path and str(path) != "-":
        place = printable(str(path.absolute()), 1000)
    return Origin(made, ((label, place),), tuple(recording.edits), recording.signals, norms=norms)


def period_words(from_s: float, to_s: float) -> str:
    """The period between two times, which are in seconds since 1970."""
    first, last = (datetime.fromtimestamp(each, UTC) for each in (from_s, to_s))
    day = "" if first.date() == last.date() else f"{last:%Y-%m-%d} "
    return f"{first:%Y-%m-%d %H:%M:%S} to {day}{last:%H:%M:%S} UTC"


def methods_paragraph(
    settings: Settings, selection: Selection, *, has_breathing: bool, has_flags: bool = False
) -> str:
    quality, flagged = settings.quality, ", flagged by the device or the file" * has_flags
    cleaning = f"Beats were left out only if missing{flagged} or calibrating."
    if settings.clean:
        cleaning = (
            f"Beats were left out if missing, calibrating{flagged}, outside"
            f" {quality.rr_min_ms:g}-{quality.rr_max_ms:g} ms or"
            f" {quality.sbp_min_mmhg:g}-{quality.sbp_max_mmhg:g} mmHg, or ectopic or spiking"
            " against the median of five beats."
        )
    settling = ""
    if selection.by_phase and settings.phases.settle_s:
        settling = f" The first {settings.phases.settle_s:g} s after each marker were left out."
    for_animal = f", with its settings for the {settings.species}" * settings.body.is_animal
    is_causal = method_named(settings.estimator).segment_kind is None
    beside = "" if is_causal else f" Beside it, {definition(settings.body)}"
    if has_breathing and settings.estimator != GIVEN_BREATHING:
        beside += f" {WITH_BREATHING}"
    return (
        f"Baroreflex sensitivity was estimated with baromon {__version__}{for_animal}."
        f" {cleaning}{settling}"
        f" {method_named(settings.estimator).describe(settings)} Coupling was taken as shown where"
        f" the rank correlation of the detrended series was at least {settings.coupling.min_z:g}"
        " standard deviations above that of their circular shifts, or less where the pressure terms"
        f" of the causal model had p < {settings.coupling.max_model_p:g}.{beside}"
        f" {_changes(settings)}{_low(settings)}{_steps(selection)}"
    )


def settings_words(settings: Settings) -> str:
    """The settings that differ from the defaults, by their keys in `config.toml`."""
    defaults = dict(flattened(Settings(species=settings.species).model_dump()))
    changed = [
        f"{key} is {_spelled(value)} (default: {_spelled(defaults[key])})"
        for key, value in flattened(settings.model_dump())
        if key in defaults and value != defaults[key]
    ]
    if not changed:
        return "All settings were the defaults."
    return f"Settings that differ from the defaults: {'; '.join(changed)}."


def flattened(section: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each setting under its whole key, such as `quality.spike_mmhg`."""
    for key, value in section.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _spelled(value: Any) -> str:
    if isinstance(value, tuple):
        return " and ".join(map(_spelled, value)) or "none"
    if isinstance(value, bool):
        return "on" if value else "off"
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _changes(settings: Settings) -> str:
    limits = settings.changes
    kept = "was given as an average" if settings.whole else "was not taken as ready"
    return (
        "The reflex was taken to have changed where the causal gains of two adjoining stretches"
        f" differed by a factor of {limits.min_ratio:g} and by {limits.min_z:g}"
        " robust standard errors (more in a long recording, and fewer where the mean RR shifted"
        f" too); a result across a change {kept}."
    )


def _low(settings: Settings) -> str:
    if not (limit := settings.precision.low_ms_per_mmhg):
        return ""
    given = ", given breathing," * (settings.estimator == GIVEN_BREATHING)
    return (
        " A result that was not ready, though its signals were good, was called low where the"
        f" causal gain's 95% confidence interval{given} lay wholly below {limit:g} ms/mmHg."
    )


def _steps(selection: Selection) -> str:
    if (every := selection.every_minutes) is None:
        return ""
    return (
        f" Windows of {selection.span_minutes or every:g} min began every {every:g} min, all at the"
        " lag of the whole recording."
    )
