"""Which beats are usable, and why not. A beat is flagged, never deleted."""

from monitor.quality.gate import Gate
from monitor.quality.rhythm import RhythmWatch

__all__ = ["Gate", "RhythmWatch"]
