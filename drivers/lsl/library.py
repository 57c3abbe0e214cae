"""Loads liblsl with the lab's own configuration, and with its log off."""

import os
import re
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from drivers.text import printable

_USUAL_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
_LOG_LEVEL = re.compile(r"(?m)^[ \t]*level[ \t]*=.*$")  # no other section has this key
_QUIET = "\n[log]\nlevel = -3\n"


@cache
def load_pylsl() -> Any:
    """Call it before any thread writes to standard error. It sends nothing."""
    try:
        import pylsl
    except ImportError:
        raise InputError(
            '--lsl needs pylsl. In baromon\'s folder, run: python -m pip install ".[lsl]"'
        ) from None
    except RuntimeError:
        raise InputError(
            "pylsl has no liblsl for this machine; install liblsl 1.18, and set PYLSL_LIB to its"
            " file."
        ) from None
    path, text = _configuration()
    try:
        pylsl.set_config_content(_LOG_LEVEL.sub("", text) + _QUIET)
    except NotImplementedError:
        raise InputError("This liblsl is too old; install liblsl 1.18 or later.") from None
    # After a mistake liblsl would search the whole network, and only its log says so.
    if complaint := re.search(r"'(.*)', rolling back to defaults", _log_of_loading(pylsl)):
        raise InputError(f"liblsl cannot use {path}: {printable(complaint[1])}. Correct that file.")
    return pylsl


def _configuration() -> tuple[str, str]:
    """The file that liblsl would read, and its text."""
    usual = (each for each in map(os.path.expanduser, _USUAL_FILES) if Path(each).is_file())
    path = os.environ.get("LSLAPICFG") or next(usual, None)
    if path is None:
        return "", ""
    shown = printable(path, 200)
    try:
        return shown, Path(path).read_text("utf-8-sig", errors="replace")
    except OSError as error:
        raise InputError(
            f"The LSL configuration {shown} cannot be read ({error.strerror}); set LSLAPICFG to a"
            " file that can."
        ) from None


def _log_of_loading(pylsl: Any) -> str:
    sys.stderr.flush()
    with tempfile.TemporaryFile() as log:
        kept = os.dup(2)
        try:
            os.dup2(log.fileno(), 2)
            pylsl.protocol_version()  # the first call that needs the configuration
        finally:
            os.dup2(kept, 2)
            os.close(kept)
        log.seek(0)
        return log.read().decode(errors="replace")
