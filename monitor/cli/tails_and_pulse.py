"""`tails` and `pulse`: the two analyses beside BRS, as tables, charts and files."""

import io
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from drivers.errors import UsageError
from drivers.text import printable
from monitor.batch.tails_and_pulse import pulse_of, tails_of
from monitor.cli import setup
from monitor.cli.commands import PulseCommand, TailsCommand
from monitor.live.payloads import stamped
from monitor.outputs.dashboard.blocks import Block
from monitor.outputs.dashboard.side_pages import mean_excess_charts, wave_chart
from monitor.pulse.result import Pulse
from monitor.render import side_tables, wording
from monitor.render.files import check_output, save, save_csv
from replay.reader import name_of, read_pulses

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PRINTED_POINTS = 16
_DPI = 150
_WAVE_COLUMNS = ("site", "rate_bpm", "sbp_mmhg", "extrapolated", "time_s", "pressure_mmhg")


def run_tails(flags: TailsCommand) -> None:
    file, config = flags.file, setup.configured(flags)
    _check_outputs(file, flags.plot)
    recording = setup.open_recording(file, flags)
    with setup.progress_bar() as progress:
        progress("Fitting", 0.5)
        tails = replace(tails_of(recording, config.analysis), file=str(file))
    if flags.json:
        print(stamped(tails))
    else:
        _print(name_of(file), tails.message, side_tables.tails_basis(tails))
        if tails.ready:
            _print_lines(side_tables.tails_table(tails).lines())
            _print_chart(lambda width: mean_excess_charts(tails, width, 10))
            _print(side_tables.TAILS_CAVEAT, wording.DISCLAIMER)
    if flags.plot and _can_save(flags.plot, tails.ready):
        from monitor.render.report.figures import tails_figure

        _save_plot(tails_figure(tails), flags.plot)


def run_pulse(flags: PulseCommand) -> None:
    file, config = flags.file, setup.configured(flags)
    _check_outputs(file, flags.plot, flags.csv)
    with setup.progress_bar() as progress:
        source = read_pulses(file, replace(setup.read_options(flags), progress=progress))
    setup.say("\n".join(setup.what_was_read(file, source)))
    pulse = replace(pulse_of(source, config.analysis), file=str(file))
    if flags.json:
        print(stamped(pulse))
    else:
        _print(name_of(file), pulse.message)
        _print_lines(side_tables.pulse_facts(pulse).lines())
        if pulse.ready:
            _print_lines(side_tables.augmentation_table(pulse).lines())
            _print_lines(_wave_lines(pulse))
            _print_chart(lambda width: wave_chart(pulse, width, 14))
            _print(side_tables.PULSE_CAVEAT, wording.DISCLAIMER)
    if flags.csv and _can_save(flags.csv, pulse.ready):
        save_csv(flags.csv, _WAVE_COLUMNS, _wave_rows(pulse))
    if flags.plot and _can_save(flags.plot, pulse.ready):
        from monitor.render.report.figures import pulse_figure

        _save_plot(pulse_figure(pulse), flags.plot)


def _check_outputs(file: Path, plot: Path | None, csv: Path | None = None) -> None:
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise UsageError(f"--plot saves .png, .svg or .pdf, not '{printable(plot.suffix)}'.")
    if plot:
        check_output(plot, [file])
    if csv:
        check_output(csv, [file], ",".join(_WAVE_COLUMNS[:3]))


def _can_save(path: Path, is_ready: bool) -> bool:
    if not is_ready:
        setup.say(f"{name_of(path)} was not written, as there is no result.")
    return is_ready


def _print(*paragraphs: str) -> None:
    print(*(textwrap.fill(text, 80, break_long_words=False) for text in paragraphs), "", sep="\n")


def _print_lines(lines: list[str]) -> None:
    print(*(f"  {line}" for line in lines), "", sep="\n")


def _print_chart(draw: Callable[[int], Block]) -> None:
    if sys.stdout.encoding.lower().startswith("utf"):
        width = min(max(shutil.get_terminal_size().columns, 60), 120) - 2
        _print_lines([line.plain.rstrip() for line in draw(width)])


def _wave_lines(pulse: Pulse) -> list[str]:
    waves = [pulse.wave(each.rate_bpm, each.sbp_mmhg) for each in pulse.augmentation]
    time_s = waves[0][0]
    header = "  ".join(f"{f'at {each.sbp_mmhg:g}':>7}" for each in pulse.augmentation)
    rows = range(0, len(time_s), len(time_s) // _PRINTED_POINTS)
    return [f"    s  {header}"] + [
        f"{time_s[at]:.3f}  " + "  ".join(f"{w[at]:7.1f}" for _, w in waves) for at in rows
    ]


def _wave_rows(pulse: Pulse) -> Iterator[dict[str, object]]:
    for each in pulse.augmentation:
        same = pulse.site, each.rate_bpm, each.sbp_mmhg, each.extrapolated
        for point in zip(*pulse.wave(each.rate_bpm, each.sbp_mmhg), strict=True):
            yield dict(zip(_WAVE_COLUMNS, (*same, *point), strict=True))


def _save_plot(figure: "Figure", path: Path) -> None:
    figure.savefig(picture := io.BytesIO(), format=path.suffix[1:].lower(), dpi=_DPI)
    save(path, picture.getvalue())
