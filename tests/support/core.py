"""Made-up beats and fits, for testing the core's decisions without the arithmetic."""

from monitor.beat import CheckedBeat
from monitor.estimators.headline import Fit


def checked(number, **changes):
    """Beat `number` of a series with one a second."""
    return CheckedBeat(number, number - 1.0, 1000.0, 120.0, 80.0, None, False)._replace(**changes)


def fit_of(delta_pct, units=20, **changes):
    usual = {
        "value": 10,
        "effective_units": units,
        "pairs": 4 * units,
        "r": 0.9,
        "ci95": (8, 12),
        "delta_events_pct": delta_pct,
    }
    return Fit(units=units, delta_pct=delta_pct, **usual | changes)
