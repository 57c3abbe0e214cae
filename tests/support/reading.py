from replay.reader import options_of, read_recording


def read_as_command(path, markers=None, **options):
    """As `replay.read`, but its messages name flags, not keywords."""
    return read_recording(path, options_of(**options), markers)
