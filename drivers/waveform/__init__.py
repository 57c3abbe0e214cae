"""ECG and pressure samples in, beats out, with no I/O. `docs/methods.md` has the rules."""
