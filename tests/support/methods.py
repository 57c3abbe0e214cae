import math

import numpy as np

import monitor
from monitor import Beat


def analyze(beats, **settings):
    return monitor.analyze([b.rr_ms for b in beats], [b.sbp_mmhg for b in beats], **settings)


def two_tones(lf_gain, hf_gain, delay_s=0, count=900):
    """At a slow heart rate, so that bands in cycles a beat would miss the tones."""
    time_s, beats, random = 0, [], np.random.default_rng(0)
    for _ in range(count):
        (lf, hf), (lf_late, hf_late) = (
            (4 * math.sin(math.tau * 0.125 * t), 2 * math.sin(math.tau * 0.22 * t))
            for t in (time_s, time_s - delay_s)
        )
        rr_ms = 1300 + lf_gain * lf_late + hf_gain * hf_late + random.normal(0, 1)
        beats.append(Beat(rr_ms, 120 + lf + hf + random.normal(0, 0.1)))
        time_s += rr_ms / 1000
    return beats
