"""Ectopic beats and false pressures, by rules that keep a manoeuvre's large, real swings.

The gate takes those swings for faults. These rules go by a beat's shape among its neighbours, and
not by its distance from them.
"""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from drivers.model.beats import Beats, Mask
from drivers.model.records import MANUAL
from drivers.model.signal import Floats
from drivers.model.species import HUMAN
from monitor.codes import Flag, Swing

REACH_BEATS = 7  # a beat's verdict rests on so many to either side
_SBP_MMHG = HUMAN.swing_sbp_mmhg
_PREMATURE_SHARE = 0.8
_REBOUND = 1.25
_MISSED_BEAT = 1.75
_MISSED_ON_A_SLOPE = 1.4, 0.85  # times the longer neighbour, and times the two together
# How early a beat must be: a share of the interval before it, and so many of the usual steps.
_WITH_A_PAUSE = 0.08, 1.5
_WITH_NO_PAUSE = 0.15, 3
_NEIGHBOURS = 5
_SPIKE_MMHG = HUMAN.swing_spike_mmhg


def judge_swings(beats: Beats, first_row: int = 0) -> None:
    """Write `rr_swing` and `sbp_swing` from one row on. The rows before it are its neighbours."""
    gaps = np.flatnonzero(beats.after_gap[1:]) + 1
    values = np.array([beats.rr_ms, beats.sbp_mmhg, beats.dbp_mmhg])
    values[:, beats.flagged(MANUAL)] = np.nan
    rr, sbp, dbp = np.insert(values, gaps, np.nan, axis=1)
    before, after = shifted(rr, 1), shifted(rr, -1)
    is_short = rr < _PREMATURE_SHARE * before
    is_split = np.abs(rr + after - before) < (1 - _PREMATURE_SHARE) * before
    # A rate that only jumps does not come back, as it does after a premature beat.
    premature = is_short & ((after > np.maximum(_REBOUND * rr, 0.9 * before)) | is_split)
    premature |= _is_out_of_step(rr)
    premature &= ~shifted(rr > _MISSED_BEAT * before, 1, False)
    longer, together = _MISSED_ON_A_SLOPE
    missed = rr > np.maximum(longer * np.maximum(before, after), together * (before + after))
    repeats = (sbp == shifted(sbp, 1)) & (dbp == shifted(dbp, 1))
    held = repeats & (shifted(repeats, 1, False) | shifted(repeats, -1, False))
    spike = sbp - np.maximum(shifted(sbp, 1), shifted(sbp, -1)) > _SPIKE_MMHG
    absurd = ~((sbp >= _SBP_MMHG[0]) & (sbp <= _SBP_MMHG[1]))
    beats.rr_swing[first_row:] = beats.sbp_swing[first_row:] = None
    for column, found, verdict in (
        (beats.rr_swing, premature, Swing.PREMATURE),
        (beats.rr_swing, missed, Swing.MISSED),
        (beats.sbp_swing, spike | absurd, Swing.FALSE_PRESSURE),
        (beats.sbp_swing, held, Flag.CALIBRATION),
    ):
        column[first_row:][np.delete(found, gaps + np.arange(len(gaps)))[first_row:]] = verdict


def _is_out_of_step(rr: Floats) -> Mask:
    """Which beats are only a little early, where those around them run smoothly."""
    if len(rr) <= 2 * _NEIGHBOURS:
        return np.zeros(len(rr), bool)
    before, pause, resumed = shifted(rr, 1), shifted(rr, -1), shifted(rr, -2)
    steps = np.pad(np.nan_to_num(np.abs(rr - before)), _NEIGHBOURS, "reflect")
    around = sliding_window_view(steps, 2 * _NEIGHBOURS + 1)
    usual = np.median(np.delete(around, np.s_[_NEIGHBOURS : _NEIGHBOURS + 3], axis=1), axis=1)
    slope = (resumed - before) / 3
    dip, excess = before + slope - rr, pause - (resumed - slope)
    below_both = np.minimum(before, pause) - rr
    little, much = (
        np.maximum(fraction * before, count * usual)
        for fraction, count in (_WITH_A_PAUSE, _WITH_NO_PAUSE)
    )
    with_a_pause = (dip > little) & (below_both > little / 2) & (excess > little)
    with_no_pause = (dip > much) & (below_both > much / 2) & (excess > -much / 2)
    return np.asarray(with_a_pause | with_no_pause)


def shifted(values: NDArray[Any], by: int, fill: float = math.nan) -> NDArray[Any]:
    """For each beat, the value of the one `by` beats before it."""
    shifted = np.roll(values, by)
    shifted[slice(0, by) if by > 0 else slice(by, None)] = fill
    return shifted
