"""Lab Streaming Layer. `library` and `inlet` know pylsl; the rest does no I/O."""
