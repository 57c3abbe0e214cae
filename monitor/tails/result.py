"""Both tails of a recording, or how much more recording they take."""

from dataclasses import dataclass

from drivers.model.beats import Beats
from drivers.text import duration
from monitor.quality.gate import sound_intervals
from monitor.results import SideResult
from monitor.settings import QualitySettings, Settings
from monitor.tails.band import Tail, fit_tail
from monitor.tails.details import LEVELS, RATE_HZ, band_hz, details

_MOST_EXCEEDING_SHARE = 0.1
_STRICTER, _LOOSER = 0.6, 2.0  # times the gate's limits for an ectopic interval
_FLAT_MS = 1e-3


@dataclass(frozen=True, kw_only=True)
class Tails(SideResult):
    """The RR tails: `lf` of the detail D4, and `hf` of D3. Without them, `reason` says why."""

    TYPE = "tails"

    intervals: int
    normal: int
    cleaning: str
    lf: Tail | None = None
    hf: Tail | None = None


def _scaled(limits: QualitySettings, factor: float) -> QualitySettings:
    shares = {
        key: min(factor * getattr(limits, key), 1)
        for key in ("ectopic_min_share", "ectopic_max_share")
    }
    return limits.model_copy(update=shares)


def analyze_intervals(beats: Beats, settings: Settings, *, is_labelled: bool = False) -> Tails:
    limits, wanted = settings.quality, settings.tails
    is_in_range = (limits.rr_min_ms <= beats.rr_ms) & (beats.rr_ms <= limits.rr_max_ms)
    by_source = is_in_range & (beats.rr_fault != "source")
    cleaning = "labels" if is_labelled else "gate" if settings.clean else "range"
    is_normal = by_source & ((beats.rr_fault != "gate") | (cleaning != "gate"))
    found = details(beats, is_normal)
    usable_s = min(len(detail.values) for detail in found.values()) / RATE_HZ
    counts = dict(zip(LEVELS, (wanted.exceedances * 2)[:2] or (None, None), strict=True))
    needed_s = max(
        3600 * wanted.min_hours,
        max(wanted.exceedances, default=0) / _MOST_EXCEEDING_SHARE / RATE_HZ,
    )

    def result(reason: str | None, message: str, **bands: Tail) -> Tails:
        return Tails(
            time_s=round(float(beats.time_s[-1]), 3) if beats else None,
            ready=reason is None,
            reason=reason,
            message=message,
            progress=min(usable_s / needed_s, 1),
            intervals=len(beats),
            normal=int(is_normal.sum()),
            cleaning=cleaning,
            lf=bands.get("lf"),
            hf=bands.get("hf"),
        )

    in_range = int(is_in_range.sum())
    if in_range > 100 and is_normal.sum() < (1 - limits.max_ectopic_share) * in_range:
        abnormal = 1 - is_normal.sum() / in_range
        return result(
            "irregular_rhythm",
            f"No tails: {abnormal:.0%} of the RR intervals are ectopic or faulty.",
        )
    if usable_s < needed_s:
        have = duration(usable_s) if usable_s else "none"
        return result(
            "too_short",
            f"Too short: the tails take {duration(needed_s)} of normal RR intervals, away"
            f" from gaps and ectopic beats, and there is {have}.",
        )
    if any(detail.values.std() < _FLAT_MS for detail in found.values()):
        return result("fixed_rate", "No tails: the RR intervals do not vary.")

    stricter = details(beats, by_source & sound_intervals(beats, _scaled(limits, _STRICTER)))
    looser_gate = sound_intervals(beats, _scaled(limits, _LOOSER))
    looser = details(beats, looser_gate if is_labelled else by_source & looser_gate)
    bands = {
        name: fit_tail(
            found[name],
            band_hz(level),
            count=counts[name],
            other_cleanings=(stricter[name], looser[name]),
            sizes_ms=wanted.above_ms,
            replicas=settings.precision.replicas,
            seed=settings.seed,
        )
        for name, level in LEVELS.items()
    }
    verdicts = (f"{name.upper()} {_verdict(tail)}" for name, tail in bands.items())
    return result(None, f"Tails: {'; '.join(verdicts)}.", **bands)


def _verdict(tail: Tail) -> str:
    low, high = tail.ci95
    if low > 0:
        return "heavier than exponential"
    return "bounded" if high < 0 else "consistent with gamma = 0"
