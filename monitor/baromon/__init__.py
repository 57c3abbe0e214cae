"""baromon: baroreflex sensitivity, live and from recordings. Not a medical device.

Start with `analyze(read("beats.csv"))`, or with `Engine` for beats as they come.
"""

# This folder is installed as the top-level package `baromon`; see pyproject.toml.
from monitor import *  # noqa: F403
from monitor import __all__ as __all__
from monitor import __version__ as __version__
