"""Measures what docs/validation.md and docs/performance.md state, and writes it into them."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
