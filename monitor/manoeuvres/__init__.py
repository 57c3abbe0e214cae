"""Valsalva, standing and deep breathing. `docs/manoeuvres.md` has each definition."""
