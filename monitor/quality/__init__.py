"""Which beats are usable, and why not. A beat is flagged, never deleted."""
