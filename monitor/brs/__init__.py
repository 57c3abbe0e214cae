"""The arithmetic of BRS. No I/O and no clock; `docs/methods.md` has the rules."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
