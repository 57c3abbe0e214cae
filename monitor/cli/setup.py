"""From flags to settings and recordings, and what the user is told of them."""

import math
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

from drivers.errors import InputError, UsageError
from drivers.keywords import option
from drivers.model.recording import Recording
from drivers.model.records import Caution
from drivers.text import BED_NAME_RULE, is_bed_name, printable
from drivers.waveform.cautions import OTHER_SPECIES
from monitor.batch.people import Part
from monitor.cli.flags import ReaderFlags, SettingsFlags
from monitor.config import Config, load_config
from monitor.render.files import numbered_paths, writing
from monitor.render.wording import edits_words
from replay.formats.central_waves import CentralWaves
from replay.options import Progress, ReadOptions, no_progress
from replay.reader import blaming, name_of, options_of, read_recording, recordings_in
from replay.signals.waveform import Waveform
from replay.table.cells import Clock, is_clock, number

DEFAULT_CONFIG = Path("config.toml")
_SLOWEST_SPEED = 0.01


def stdout_for_csv() -> TextIO:
    """Standard output, with escapes for letters that it lacks: a ? could make two names one."""
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    return sys.stdout


def say(message: str) -> None:
    """Tell the user, without touching the results on standard output."""
    print(message, file=sys.stderr, flush=True)


def configured(flags: SettingsFlags, base: Config | None = None) -> Config:
    """The defaults, overridden by the file, or else `base`; and that overridden by the flags."""
    config = base or file_config(flags.config)
    for name, each in flags.declared().items():
        if each.sets and (value := getattr(flags, name)) is not each.default:
            value = each.parse(value) if each.parse else value
            config = with_flag(config, option(name), each.sets, value)
    return config


def file_config(path: Path | None, *, is_quiet: bool = False) -> Config:
    if path is not None:
        return load_config(path)
    if not DEFAULT_CONFIG.is_file():
        return Config()
    config = load_config(DEFAULT_CONFIG)
    if config != Config() and not is_quiet:
        say(f"Using the settings in ./{DEFAULT_CONFIG}.")
    return config


def with_flag(config: Config, flag: str, key: str, value: Any) -> Config:
    """Set a key such as `live.publish`, unless the value is None."""
    if value is None:
        return config
    for part in reversed(key.split(".")):
        value = {part: value}
    return config.changed(value, flag)


def parse_speed(text: str) -> float | None:
    """The speed as a factor, or None for `max`."""
    if text.lower() == "max":
        return None
    try:
        speed = float(text.lower().removesuffix("x"))
    except ValueError:
        speed = math.nan
    if not _SLOWEST_SPEED <= speed < math.inf:
        raise UsageError(
            f"--speed is a number from {_SLOWEST_SPEED} up, or max; not '{printable(text)}'."
        )
    return speed


def checked_bed(name: str) -> str:
    if not is_bed_name(name):
        raise UsageError(f"--bed cannot be '{printable(name)}': a name has {BED_NAME_RULE}.")
    return name


def read_options(flags: ReaderFlags) -> ReadOptions:
    given: dict[str, Any] = flags.values_of(ReaderFlags) | {"offset": flags.offset or 0}
    given |= {key: given[key].lower() for key in ("rr_unit", "sbp_unit") if given[key]}
    if isinstance(flags, SettingsFlags):
        given["species"] = configured(flags, file_config(flags.config, is_quiet=True)).species
    return options_of(edits=not given.pop("no_edits"), **given)


def what_was_read(path: Path, recording: Recording | CentralWaves | Waveform) -> list[str]:
    warnings = [f"Warning: {warning}" for warning in recording.warnings]
    if isinstance(recording, Recording):  # this one explains why there is no result to carry it
        cautions = (event for _, event in recording.events if isinstance(event, Caution))
        of_species = [each.text for each in cautions if each.topic == OTHER_SPECIES and each.text]
        warnings += [f"Warning: {text}" for text in of_species[:1]]
        warnings += [edits_words(recording.edits)] if recording.edits else []
    return [f"{name_of(path)}: {recording.description}.", *warnings]


def remarks_on_parts(parts: Sequence[Part]) -> list[str]:
    if len(parts) == 1:
        return []
    return [
        f"Warning: its clock or its count of beats starts over, so it may hold {len(parts)} people,"
        " and they are kept apart; if it is all one person, give --one-person."
    ]


def recording_at(path: Path) -> Path:
    """The path itself, or the recording in a folder that holds just one."""
    with blaming(path):
        found = list(islice(recordings_in(path), 2)) if path.is_dir() else [path]
        if len(found) > 1:
            raise InputError(f"it holds several recordings; name one, such as {name_of(found[0])}.")
    return found[0] if found else path


def open_recording(
    path: Path, flags: ReaderFlags, markers: Path | None = None, *, keeps_signals: bool = False
) -> Recording:
    with progress_bar() as progress:
        options = replace(read_options(flags), progress=progress, keeps_signals=keeps_signals)
        recording = read_recording(path, options, markers)
    say("\n".join(what_was_read(path, recording)))
    return recording


def check_journal_folder(folder: Path) -> None:
    """Refuse a path that can never work. A full disk passes, as it may get room later."""
    with writing(folder):
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"Cannot keep journals in {name_of(folder)}; give --record a folder of yours, or give"
            " --no-record."
        )


def report_paths(report: Path | None, files: Sequence[Path]) -> list[Path | None]:
    if report is None or len(files) == 1:
        return [report] * len(files)
    names = [path.name.partition(".")[0] for path in files]
    if len(set(names)) < len(names):
        names = [f"{path.parent.name}-{name}" for path, name in zip(files, names, strict=True)]
    return [*numbered_paths(report, names)]


def parse_time(text: str) -> float:
    """Seconds, or m:ss. Raises ValueError."""
    seconds = Clock()(text) if is_clock(text) else number(text)
    if math.isnan(seconds):
        raise ValueError(text)
    return seconds


@contextmanager
def progress_bar(above: Sequence[str] = ()) -> Iterator[Progress]:
    """A progress bar on standard error, where that is a terminal.

    `above` are lines to show over it while it lasts; the caller may change them meanwhile.
    """
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import progress
    from rich.console import Console, Group
    from rich.live import Live
    from rich.text import Text

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),  # moves even while one long step does not
    )
    task = bar.add_task("Reading", total=1.001)  # at its total the clock would stop
    with Live(
        get_renderable=lambda: Group(*map(Text, list(above)), bar),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    ):
        yield lambda activity, done: bar.update(task, description=activity, completed=done)
