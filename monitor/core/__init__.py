"""From records to estimates, with no I/O and no clock. `docs/architecture.md` follows a beat."""
