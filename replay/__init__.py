"""Recordings, as the records that live sources deliver. `docs/formats.md` lists the layouts."""

from drivers.errors import InputError
from replay.reader import read
from replay.recording import Recording

__all__ = ["InputError", "Recording", "read"]
