"""The arithmetic of BRS. No I/O and no clock; `docs/methods.md` has the rules."""

import math

import numpy as np

from drivers.model.signal import Floats


def standard_deviation(values: Floats) -> float:
    """The standard deviation, at a third of numpy's overhead, which rules in a short series."""
    deviations = values - np.add.reduce(values) / len(values)
    return math.sqrt(float(deviations.dot(deviations)) / len(values))
