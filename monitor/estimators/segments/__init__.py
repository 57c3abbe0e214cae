"""Slopes from picked segments: events, sequences and ramps."""
