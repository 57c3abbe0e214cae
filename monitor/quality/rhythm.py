"""Recognises recordings that yield events and a believable slope although no reflex can show.

Fibrillation and a pacemaker's jitter both do. The newest beats are judged as a whole, and when
they fail, all of them are set aside: the trouble began before it could be seen.

A `strictness` under 1 asks for less, to keep a finding that has been made.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from drivers.model.beats import Beats, Mask
from drivers.model.signal import Floats
from drivers.model.species import HUMAN
from drivers.waveform.filters import middle
from monitor.codes import Flag, Reason
from monitor.estimators import standard_deviation
from monitor.settings import REVIEW_EVERY_BEATS, TOLERANCE, QualitySettings, Settings

FIRST_VERDICT_BEATS = 50
JUDGED_BEATS = 120
_AT_ONCE = 100  # reviews
_RECOVERY_STRICTNESS = 0.8  # a fault ends only well clear of its threshold, so it does not flicker
_SHAPE_EVERY_BEATS = 50
_SHAPE_RECOVERY_STRICTNESS = 0.4  # a pacemaker or a kind of table seldom goes away
_COARSEST_CLOCK_MS = 10
_SMOOTH_CORRELATION = 0.3  # jitter has none from one beat to the next; slow waves have much
_BEYOND_CHANCE = 3.5  # standard errors of that correlation
_BREATHING_SHARE = 0.35  # of the variance, predicted from the last two intervals
_FOLLOWING_SHARE = 0.6  # ... or from those and the pressures
_CHANCE_PREDICTION = 9  # over the count of beats: chance predicts so much once in 100
_ALTERNATING_CORRELATION = -0.6
_RANGE_MARGIN = 1.2  # a usual interval this near a limit has many beats beyond it
# Pacing
_DIP_SHARE = 0.08
_STRAY_SHARE = 0.03  # of the intervals may lie beyond the ceiling
_WIDTHS = (0.5, 2, 4)  # of the ceiling, in timing resolutions: exact, or with some jitter
_PILE_UP = 2.5  # times as many intervals on the ceiling as just under it
_EXACT_MS = 0.5
_EXACT_PILE_UP = 4  # times as many as have any other value
_FREE_SHARE = 0.1  # lie well under it, or the rate is merely steady
_FEWEST_ARRIVALS = 4
# Resampling
_SIXTH_DIFFERENCE = np.array([1, -6, 15, -20, 15, -6, 1]) / 924**0.5  # leaves noise at its size
_SMOOTH_SHARE = 0.32  # roughness, as a share of the steps
_LEAST_ROUGHNESS_MS_MMHG = 1  # the two signals' multiplied; real beats rarely have under 2
_DEEP_BREATH_STEP_MS = 50  # such beats are smooth too, but no curve moves so far in one row
_HELD_SHARE = 0.12
_HELD_TOGETHER = 0.7  # of the rarer signal's repeats; coarse values repeat too, but separately
_FEWEST_HOLDS = 4


def _autocorrelations(values: Floats) -> tuple[float, float]:
    centred = values - values.mean()
    power = float(centred @ centred) + TOLERANCE
    return float(centred[1:] @ centred[:-1]) / power, float(centred[2:] @ centred[:-2]) / power


def _is_sinus(rr_ms: Floats, sbp_mmhg: Floats) -> bool:
    """Whether large steps are swings that the last beats predict, or that follow the pressure.

    In fibrillation the pressure follows the intervals, but those owe nothing to their own past.
    Bigeminy is predictable, but alternates.
    """
    first, second = _autocorrelations(rr_ms)
    partial = (second - first**2) / (1 - first**2)
    predicted = 1 - (1 - first**2) * (1 - partial**2)
    if first <= _ALTERNATING_CORRELATION or predicted < _CHANCE_PREDICTION / len(rr_ms):
        return False
    if predicted >= _BREATHING_SHARE:
        return True
    sbp_mmhg = np.where(sbp_mmhg > 0, sbp_mmhg - np.nanmean(sbp_mmhg), 0)
    swings = np.array([rr_ms - rr_ms.mean(), sbp_mmhg])
    terms, now = np.vstack([swings[:, :-2], swings[:, 1:-1], swings[1:, 2:]]).T, swings[0, 2:]
    rest = now - terms @ np.linalg.lstsq(terms, now, rcond=None)[0]
    return bool(rest @ rest <= (1 - _FOLLOWING_SHARE) * (now @ now))


class _Spread(NamedTuple):
    """The statistics of one review's beats. The timed ones are the sound and the ectopic."""

    timed: float
    sound: float
    step_ms: float  # the medians of the timed
    rr_ms: float
    rr_sd_ms: float  # of the sound
    sbp_sd_mmhg: float


def _timed_and_sound(beats: Beats) -> tuple[Mask, Mask]:
    is_sound = ~beats.own_flag.astype(bool)
    return is_sound | (beats.own_flag == Flag.ECTOPIC), is_sound


def _spreads(beats: Beats, first: int) -> list[_Spread]:
    """The spread for the review at this beat, and for each that follows among these beats."""
    beats = beats.numbered(first - JUDGED_BEATS + 1, first + _AT_ONCE * REVIEW_EVERY_BEATS)
    (is_timed, is_sound), rr_ms = _timed_and_sound(beats), beats.rr_ms
    timed, lacking = is_timed.nonzero()[0], max(JUDGED_BEATS - 1 + beats.first_number - first, 0)
    # A row for each field of a spread: 0 and 1 count the timed and the sound, 2 and 3 are the steps
    # and intervals of the timed, and 4 and 5 the intervals and pressures of the sound.
    table = np.zeros((6, lacking + len(beats)))
    table[2:4], own = np.nan, table[:, lacking:]
    own[:2], own[3, timed] = (is_timed, is_sound), rr_ms[timed]
    own[2, timed[1:]] = abs(rr_ms[timed[1:]] - rr_ms[timed[:-1]])
    np.copyto(own[4:], (rr_ms, beats.sbp_mmhg), where=is_sound)
    starts = np.arange(0, table.shape[1] - JUDGED_BEATS + 1, REVIEW_EVERY_BEATS)
    windows = table.take(starts[:, None] + np.arange(JUDGED_BEATS), axis=1)
    each, counts = np.arange(len(starts)), windows[:2].sum(axis=2)
    windows[2, each, windows[0].argmax(axis=1)] = np.nan  # the step into the first
    windows[2:4].sort()  # NaN goes last
    halves = (counts[0] - [[1], [0]]).astype(int) // 2
    sound = np.maximum(counts[1], 1)
    swings = (windows[4:] - (windows[4:].sum(axis=2) / sound)[..., None]) * windows[1]
    sds = np.sqrt(np.vecdot(swings, swings) / sound)
    columns = np.concatenate([counts, windows[[[2], [3]], each, halves], sds])
    return [*map(_Spread, *columns.tolist())]


class RhythmWatch:
    def __init__(self, settings: Settings) -> None:
        self.fault: Reason | None = None
        self.ahead: deque[_Spread] = deque()  # to be cleared when a beat's own flag changes
        self._misshapen: Reason | None = None
        self._settings, self._species = settings.quality, settings.body

    def review(self, beats: Beats, number: int, gated: int) -> Reason | None:
        """The fault of the `JUDGED_BEATS` that end with this number. Ask every ten.

        The beats up to the number `gated` have their own flags.
        """
        if number < FIRST_VERDICT_BEATS:
            return None
        if not self.ahead:
            self.ahead += _spreads(beats.numbered(0, gated), number)
        beats, spread = beats.numbered(number - JUDGED_BEATS + 1, number), self.ahead.popleft()
        if number % _SHAPE_EVERY_BEATS == 0:
            self._misshapen = self._judge_shape(beats)
        self.fault = self._misshapen or self._judge(beats, spread)
        if self.fault == Reason.IRREGULAR_RHYTHM:
            rr_ms = beats.rr_ms[beats.rr_ms > 0]
            if len(rr_ms) and not is_in_range(middle(rr_ms), self._settings):
                self.fault = Reason.OTHER_SPECIES if self._species.is_animal else Reason.NOT_HUMAN
        return self.fault

    def _judge_shape(self, beats: Beats) -> Reason | None:
        """Resampling or pacing, if any. Both make the gate reject good beats, so those count."""
        is_whole = np.isfinite(beats.rr_ms + beats.sbp_mmhg)
        rr_ms, sbp_mmhg = beats.rr_ms[is_whole], beats.sbp_mmhg[is_whole]
        if len(rr_ms) < _RECOVERY_STRICTNESS * FIRST_VERDICT_BEATS:
            return self._misshapen
        # Rows with times are checked against them instead.
        strictness = self._shape_strictness(Reason.RESAMPLED)
        as_human_ms = rr_ms * (HUMAN.rr_step_ms / self._species.rr_step_ms)
        if not beats.is_timed[-1] and _is_resampled(as_human_ms, sbp_mmhg, strictness):
            return Reason.RESAMPLED
        if self._species.is_animal:  # which has no pacemaker
            return None
        # A lone short interval, as from a cut in the signal, would make any steady rate a ceiling.
        rr_ms = rr_ms[~_is_lone_dip(rr_ms)]
        is_paced = _has_ceiling(rr_ms, self._settings, self._shape_strictness(Reason.DEMAND_PACING))
        return Reason.DEMAND_PACING if is_paced else None

    def _shape_strictness(self, fault: Reason) -> float:
        return _SHAPE_RECOVERY_STRICTNESS if self._misshapen == fault else 1

    def _judge(self, beats: Beats, spread: _Spread) -> Reason | None:
        limits, strictness = self._settings, _RECOVERY_STRICTNESS if self.fault else 1
        most_ectopic = strictness * limits.max_ectopic_share * len(beats)
        if spread.timed - spread.sound > most_ectopic + TOLERANCE:
            return Reason.IRREGULAR_RHYTHM
        if spread.sound < FIRST_VERDICT_BEATS / 2:
            return self.fault
        if spread.step_ms / spread.rr_ms >= strictness * limits.irregular_step_share:
            is_timed, _ = _timed_and_sound(beats)
            if not _is_sinus(beats.rr_ms[is_timed], beats.sbp_mmhg[is_timed]):
                return Reason.IRREGULAR_RHYTHM
        if not self._species.is_animal and self._is_jitter(beats, strictness * spread.rr_sd_ms):
            return Reason.FIXED_RATE
        is_flat = strictness * spread.sbp_sd_mmhg <= limits.flat_pressure_sd_mmhg
        return Reason.FLAT_PRESSURE if is_flat else None

    def _is_jitter(self, beats: Beats, sd_ms: float) -> bool:
        if sd_ms > max(self._settings.timing_resolution_ms, _COARSEST_CLOCK_MS):
            return False
        rr_ms = beats.rr_ms[_timed_and_sound(beats)[1]]
        tick_ms = min(_tick_ms(rr_ms), _COARSEST_CLOCK_MS)
        resolution_ms = max(self._settings.timing_resolution_ms, tick_ms)
        smooth = max(_SMOOTH_CORRELATION, _BEYOND_CHANCE / len(rr_ms) ** 0.5)
        return sd_ms <= resolution_ms and _autocorrelations(rr_ms)[0] < smooth


def _is_lone_dip(rr_ms: Floats) -> Mask:
    """Whether each interval is far shorter than both its neighbours. The first never is."""
    around_ms = np.concatenate([[0], rr_ms, [np.inf]])
    neighbours_ms: Floats = np.minimum(around_ms[:-2], around_ms[2:])
    return rr_ms < (1 - _DIP_SHARE) * neighbours_ms


def _tick_ms(rr_ms: Floats) -> float:
    """The least step between two values, which is that of the clock."""
    return float(np.diff(np.unique(rr_ms.round(3))).min(initial=np.inf))


def is_in_range(usual_ms: float, limits: QualitySettings) -> bool:
    """Whether a rhythm with this usual interval keeps within the limits."""
    return _RANGE_MARGIN * limits.rr_min_ms <= usual_ms <= limits.rr_max_ms / _RANGE_MARGIN


def _has_ceiling(rr_ms: Floats, limits: QualitySettings, strictness: float) -> bool:
    """Whether long intervals pile up at one limit, as a demand pacemaker lets none grow beyond."""
    ordered = np.sort(rr_ms)
    strays = int(_STRAY_SHARE * len(ordered))
    bottom_ms, top_ms = float(ordered[strays]), float(ordered[-1 - strays])
    if _repeats_exactly(ordered, top_ms, limits, strictness):
        return True
    for width in _WIDTHS:
        width_ms = width * limits.timing_resolution_ms
        under = int(ordered.searchsorted(edge_ms := top_ms - width_ms, "right"))
        if (on_ceiling := len(ordered) - under) < strictness * limits.paced_share * len(ordered):
            continue
        step_ms = max(width_ms, _COARSEST_CLOCK_MS, _tick_ms(rr_ms))
        levels_ms = (edge_ms - step_ms, bottom_ms + width_ms)
        well_under, on_floor = ordered.searchsorted(levels_ms, "right").tolist()
        if (
            on_ceiling >= strictness * _PILE_UP * (under - well_under)
            and on_ceiling >= strictness * _PILE_UP * on_floor  # a deep breath dwells at both ends
            and well_under >= strictness * _FREE_SHARE * len(ordered)
            and _arrivals(rr_ms, edge_ms, step_ms) >= strictness * _FEWEST_ARRIVALS
        ):
            return True
    return False


def _repeats_exactly(
    ordered: Floats, top_ms: float, limits: QualitySettings, strictness: float
) -> bool:
    """Whether the top value is far commoner than any other, which shows at a steady rate too."""
    on_ceiling = np.count_nonzero(np.abs(ordered - top_ms) <= _EXACT_MS)
    if on_ceiling < strictness * limits.paced_share * len(ordered):
        return False
    others = ordered[ordered < top_ms - _EXACT_MS]
    if np.count_nonzero(others < top_ms - _COARSEST_CLOCK_MS) < strictness * _FREE_SHARE * len(
        ordered
    ):
        return False
    alike = others.searchsorted(others + 2 * _EXACT_MS, "right") - np.arange(len(others))
    return bool(on_ceiling >= strictness * _EXACT_PILE_UP * alike.max())


def _arrivals(rr_ms: Floats, edge_ms: float, step_ms: float) -> int:
    """How often the interval returns to the ceiling from well under it."""
    # A steady rate that rises on standing has no such return.
    is_on = rr_ms > edge_ms
    is_on = is_on[is_on | (rr_ms <= edge_ms - step_ms)]
    return int(np.count_nonzero(is_on[1:] & ~is_on[:-1]))


def _is_resampled(rr_ms: Floats, sbp_mmhg: Floats, strictness: float) -> bool:
    """Whether the rows were read off a curve through the beats, several a second."""
    rr_steps_ms = rr_ms[1:] - rr_ms[:-1]
    if _is_held(rr_steps_ms == 0, sbp_mmhg, strictness):
        return True
    step_ms, roughness_ms = standard_deviation(rr_steps_ms), _roughness(rr_ms)
    return (
        strictness * roughness_ms < _SMOOTH_SHARE * step_ms
        and strictness * step_ms < _DEEP_BREATH_STEP_MS
        and strictness**2 * roughness_ms * _roughness(sbp_mmhg) < _LEAST_ROUGHNESS_MS_MMHG
    )


def _roughness(values: Floats) -> float:
    """What a smooth curve through the neighbours cannot foretell."""
    rest = np.convolve(values, _SIXTH_DIFFERENCE, "valid")
    return float(np.sqrt(rest @ rest / len(rest)))


def _is_held(rr_repeats: Mask, sbp_mmhg: Floats, strictness: float) -> bool:
    sbp_repeats = sbp_mmhg[1:] == sbp_mmhg[:-1]
    both = rr_repeats & sbp_repeats
    if both.sum() < strictness * _HELD_SHARE * len(both):
        return False
    shares = rr_repeats.mean(), sbp_repeats.mean()
    by_chance = shares[0] * shares[1]
    is_together = both.mean() - by_chance > _HELD_TOGETHER * (min(shares) - by_chance)
    # With one signal nearly constant, its repeats say nothing.
    has_both_moving = (~rr_repeats & ~sbp_repeats).sum() >= _FEWEST_HOLDS
    holds = np.count_nonzero(both[1:] & ~both[:-1])
    return bool(is_together and has_both_moving and holds >= _FEWEST_HOLDS)
