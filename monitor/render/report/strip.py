"""Ten seconds of the waves, with the marks of their beats."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from drivers.model.beats import SYSTOLIC, Beats
from drivers.model.records import Interval
from drivers.model.roles import ROLES, SLOW_ROLES
from drivers.model.signal import Floats, Signals
from monitor.codes import NOT_AT_REST
from monitor.render import wording
from monitor.render.report.document import Block, Paragraph, Title
from monitor.render.report.figures import (
    ACCENT,
    ALARM,
    INK,
    QUIET,
    label_above,
    new_figure,
    picture,
    rules,
)

_LENGTH_S = 10
_SLOW_LENGTH_S = 60  # where there are slow signals only
_LEAD_S = 0.3
_COLOURS: dict[str | None, str] = {None: ACCENT, **dict.fromkeys(NOT_AT_REST, QUIET)}


def strip(
    signals: Signals, beats: Beats, interval: Interval | None, pace: int = 1
) -> Iterator[Block]:
    """A strip of the signals from the first usable beat, or nothing if there are none."""
    if not beats:
        return
    first_s = beats.time_s.item(beats.is_usable.argmax())
    from_s, length_s = first_s - _LEAD_S / pace, (_LENGTH_S if signals else _SLOW_LENGTH_S) / pace
    near = signals.between(from_s, from_s + length_s)
    shown = beats.between(from_s, from_s + length_s)
    if not _series(near, shown):
        if signals:
            yield Paragraph("There are no samples where the analysed beats begin.", "quiet")
        return
    yield Title("Waves and their marks", 3)
    yield picture(strip_figure(near, shown, from_s, length_s), "The waves, with each beat's marks")
    dots = ", and a dot each systolic pressure" * ("pressure" in near)
    start = "pulse's foot" if interval == "pulse" else "R peak"
    yield Paragraph(
        f"{length_s:g} s from {wording.clock(first_s)}. A line marks each {start}{dots}."
        " A rejected beat is red and dashed, with its reason above."
        + " The beats of a manoeuvre, or of a fall of pressure, are grey."
        * bool(shown.flagged(*NOT_AT_REST).any()),
        "quiet",
    )


def _series(signals: Signals, beats: Beats) -> dict[str, tuple[Floats, Floats]]:
    """Each role's samples, or else what the beats carry of it."""
    found = {}
    for role in ROLES:
        if role in signals:
            found[role] = signals[role].times_s, signals[role].values
        elif role in SLOW_ROLES and (carried := beats.slow_signal(role)):
            found[role] = carried
    return found


def strip_figure(
    signals: Signals, beats: Beats, from_s: float, length_s: float = _LENGTH_S
) -> Figure:
    series = _series(signals, beats)
    figure = new_figure(1 + 0.9 * len(series), above_in=0.5)
    panels = figure.subplots(len(series), sharex=True, squeeze=False)[:, 0]
    colours = [_COLOURS.get(flag, ALARM) for flag in beats.flag]
    styles = ["--" if colour == ALARM else "-" for colour in colours]
    for axes, role in zip(panels, series, strict=True):
        axes.plot(*series[role], color=INK, linewidth=0.7)
        rules(axes, beats.time_s, colours, linestyles=styles, zorder=1)
        axes.set_ylabel(ROLES[role].title, fontsize=8)
        axes.set_xlim(from_s, from_s + length_s)
        axes.margins(y=0.1)
        if role == "pressure":
            axes.scatter(beats.marks[:, SYSTOLIC], beats.sbp_mmhg, 14, colours, zorder=3)
    flags = zip(beats.time_s.tolist(), beats.flag, strict=True)
    label_above(
        panels[0], [(s, flag.replace("_", " ")) for s, flag in flags if flag not in _COLOURS]
    )
    panels[-1].set_xlabel("Time (s)")
    return figure
