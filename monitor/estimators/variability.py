"""Heart-rate and pressure variability, over the beats that BRS uses."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypedDict

import numpy as np

from monitor.beat import CheckedBeat
from monitor.estimators.spectral import Spectra

_FEWEST_BEATS = 10
_FEWEST_WINDOWS = 2  # 96 s, some four cycles of the slowest wave


class Variability(TypedDict):
    sdnn_ms: float | None
    rmssd_ms: float | None
    rr_lf_ms2: float | None
    rr_hf_ms2: float | None
    sbp_sd_mmhg: float | None
    sbp_lf_mmhg2: float | None


def variability(beats: Sequence[CheckedBeat], spectra: Spectra) -> Variability:
    usable = [beat for beat in beats if beat.flag is None]
    steps = [
        beat.rr_ms - before.rr_ms
        for before, beat in pairwise(beats)
        if not (before.flag or beat.flag or beat.after_gap)
    ]
    has_beats, has_spectra = len(usable) >= _FEWEST_BEATS, spectra.windows >= _FEWEST_WINDOWS
    return Variability(
        sdnn_ms=float(np.std([beat.rr_ms for beat in usable], ddof=1)) if has_beats else None,
        rmssd_ms=float(np.sqrt(np.mean(np.square(steps)))) if len(steps) >= _FEWEST_BEATS else None,
        rr_lf_ms2=spectra.power(spectra.rr, "lf") if has_spectra else None,
        rr_hf_ms2=spectra.power(spectra.rr, "hf") if has_spectra else None,
        sbp_sd_mmhg=float(np.std([b.sbp_mmhg for b in usable], ddof=1)) if has_beats else None,
        sbp_lf_mmhg2=spectra.power(spectra.sbp, "lf") if has_spectra else None,
    )
