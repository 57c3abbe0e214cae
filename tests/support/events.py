import numpy as np


def batch_events(beats, lag=1):
    """The rule of docs/methods.md over whole arrays, with numpy's correlation."""
    x = np.array([beat.sbp_mmhg for beat in beats])[: len(beats) - lag]
    y = np.array([beat.rr_ms for beat in beats])[lag:]

    def holds(start, end):
        xs, ys = x[start:end], y[start:end]
        return np.ptp(xs) > 0 and np.ptp(ys) > 0 and np.corrcoef(xs, ys)[0, 1] >= 0.8 - 1e-9

    events, start = [], 0
    while (end := start + 3) <= len(x):
        if not holds(start, end):
            start += 1
            continue
        while end < len(x) and end - start < 60 and holds(start, end + 1):
            end += 1
        events.append(
            (start + lag, x[start:end] - x[start:end].mean(), y[start:end] - y[start:end].mean())
        )
        start = end
    return events


def pooled(events):
    return (np.concatenate([event[axis] for event in events]) for axis in (1, 2))
