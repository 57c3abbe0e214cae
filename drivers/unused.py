"""The words for a flag that was given and had no effect, for files and live sources alike."""

_FLAGS = {"fs_hz": "--fs", "pressure_delay_s": "--pressure-delay"}


def flag_for(key: str) -> str:
    return _FLAGS.get(key, "--" + key.replace("_", "-"))


def no_effect(key: str, why: str) -> str:
    return f"{flag_for(key)} had no effect: {why}."
