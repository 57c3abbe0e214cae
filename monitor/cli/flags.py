"""Flags that several commands share, as groups that a command takes as one argument."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

File = Annotated[
    Path, Argument(metavar="FILE", help="A recording, or - for standard input.", readable=False)
]
Markers = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Rows of time,label or start_s,end_s,label; replaces the recording's markers.",
        readable=False,
    ),
]
ConfigFile = Annotated[
    Path | None,
    Option(
        metavar="FILE", help="Settings. Default: ./config.toml, if there is one.", readable=False
    ),
]
Rate = Annotated[
    float | None, Option("--fs", metavar="HZ", help="The sampling rate, where the data lacks it.")
]
Gain = Annotated[float | None, Option(metavar="X", help="mmHg for each unit of a pressure wave.")]
Offset = Annotated[
    float | None, Option(metavar="MMHG", help="Added to a pressure wave after the gain.")
]
Delay = Annotated[
    float | None,
    Option("--pressure-delay", metavar="S", help="How late the pressure wave is beside the ECG."),
]
Baud = Annotated[int | None, Option(min=50, metavar="N", help="Default: the protocol's.")]
Picture = Annotated[
    Path | None,
    Option(metavar="OUT.png", help="Save the chart as PNG, SVG or PDF.", readable=False),
]
Report = Annotated[
    Path | None, Option(metavar="OUT.pdf", help="Save a report, as .pdf or .html.", readable=False)
]
Settle = Annotated[
    float | None, Option(metavar="S", help="Leave out so many seconds after each marker.")
]
Speed = Annotated[str, Option(metavar="X|max", help="How many times faster than real time.")]
Json = Annotated[bool, Option("--json", help="Write one JSON object a line, and nothing else.")]
Columns = Annotated[
    str,
    Option(
        metavar="ROLE=COL,...",
        help="Which column is which, as in rr=2,sbp=Sys.",
        show_default=False,
    ),
]


@dataclass(frozen=True, kw_only=True)
class CleaningFlags:
    config: ConfigFile = None
    no_clean: Annotated[
        bool, Option("--no-clean", help="Keep out-of-range, ectopic and spiking beats.")
    ] = False
    one_person: Annotated[
        bool,
        Option("--one-person", help="Pool beats across silences and a clock that starts over."),
    ] = False
    seed: Annotated[int | None, Option(metavar="N", help="Of the bootstrap. Default: 0.")] = None


@dataclass(frozen=True, kw_only=True)
class AnalysisFlags(CleaningFlags):
    lag: Annotated[
        str | None,
        Option(metavar="0|1|2|auto", help="Beats from pressure to interval. Default: auto."),
    ] = None
    estimator: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="events or sequences / global, local, total or quantile; or causal. Default:"
            " events/global.",
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class ReaderFlags:
    columns: Columns = ""
    rr_unit: Annotated[str | None, Option(metavar="ms|s|samples", help="The intervals' unit.")] = (
        None
    )
    sbp_unit: Annotated[str | None, Option(metavar="mmhg|kpa", help="The pressures' unit.")] = None
    fs_hz: Rate = None
    gain: Gain = None
    offset: Offset = None
    pressure_delay_s: Delay = None
    align: Annotated[
        str | None, Option(metavar="time|row", help="How pressures are joined to intervals.")
    ] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1250.")] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None
    redetect: Annotated[
        bool, Option("--redetect", help="Find a journal's beats afresh, in its samples.")
    ] = False
    no_edits: Annotated[
        bool, Option("--no-edits", help="Ignore the edits that were made with review.")
    ] = False


@dataclass(frozen=True, kw_only=True)
class PhaseFlags:
    settle: Settle = None
    baseline: Annotated[
        str | None, Option(metavar="PHASE", help="What phases are set against. Default: the first.")
    ] = None


@dataclass(frozen=True, kw_only=True)
class LiveFlags(PhaseFlags):
    bed: Annotated[str | None, Option(metavar="NAME", help="The bed's name. Default: bed1.")] = None
    subject: Annotated[str | None, Option(metavar="CODE", help="Whose beats these are.")] = None
    publish: Annotated[
        str | None, Option(metavar="URL", help="Publish estimates to this MQTT broker.")
    ] = None
    json: Json = False
    window: Annotated[
        float | None, Option(metavar="MINUTES", help="The rolling window. Default: 30.")
    ] = None
    record: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Keep journals here. run's default: your data folder.",
            readable=False,
        ),
    ] = None
    until: Annotated[
        float | None, Option(metavar="PERCENT", help="End when this target is reached and ready.")
    ] = None
    ring: Annotated[bool, Option("--ring", help="With --until: ring the bell, and go on.")] = False
    report: Report = None
    tails: Annotated[bool, Option("--tails", help="Keep the RR tails current too.")] = False
    pulse: Annotated[bool, Option("--pulse", help="Keep the pulse model current too.")] = False
    no_record: Annotated[bool, Option("--no-record", help="Keep no journal.")] = False
    no_samples: Annotated[
        bool, Option("--no-samples", help="Journal the beats only, and not the waves.")
    ] = False
    log: Annotated[
        Path | None, Option(metavar="FILE", help="Log notices, links and errors.", readable=False)
    ] = None


@dataclass(frozen=True, kw_only=True)
class SourceFlags:
    serial: Annotated[str | None, Option(metavar="PORT", help="Such as COM3 or /dev/ttyUSB0.")] = (
        None
    )
    protocol: Annotated[
        str | None, Option(metavar="NAME", help="lines (default), ohmeda, datex-s5 or samples.")
    ] = None
    baud: Baud = None
    mqtt: Annotated[
        str | None, Option(metavar="URL", help="Take every bed under mqtt://HOST[:PORT][/PREFIX].")
    ] = None
    lsl: Annotated[
        str | None, Option(metavar="NAME", help="A Lab Streaming Layer stream of samples or beats.")
    ] = None
    lsl_markers: Annotated[
        str | None, Option(metavar="NAME", help="With --lsl: a stream whose markers start phases.")
    ] = None
    columns: Columns = ""
    rr_unit: Annotated[str | None, Option(metavar="ms|s", help="Of text lines. Default: ms.")] = (
        None
    )
    fs_hz: Rate = None
    gain: Gain = None
    offset: Offset = None
    pressure_delay_s: Delay = None


@dataclass(frozen=True, kw_only=True)
class SendFlags:
    to: Annotated[str, Option(metavar="URL|PORT", help="An MQTT broker or a serial port.")]
    bed: Annotated[str, Option(metavar="NAME", help="The bed, for a broker.")] = "bed1"
    speed: Speed = "1"
    protocol: Annotated[str, Option(metavar="NAME", help="lines, ohmeda, datex-s5 or samples.")] = (
        "lines"
    )
    baud: Baud = None
    markers: Markers = None
    config: ConfigFile = None


@dataclass(frozen=True, kw_only=True)
class SelectionFlags:
    first: Annotated[int | None, Option(metavar="N", help="Only the first N beats.")] = None
    from_s: Annotated[
        str | None, Option("--from", metavar="S", help="Start at these seconds, or m:ss.")
    ] = None
    to_s: Annotated[
        str | None, Option("--to", metavar="S", help="End at these seconds, or m:ss.")
    ] = None
    exclude: Annotated[
        list[str] | None,
        Option(metavar="FROM-TO", help="Leave out these seconds; may be repeated."),
    ] = None
    every: Annotated[
        float | None, Option(metavar="MINUTES", help="BRS over time, in steps of this length.")
    ] = None
    phases: Annotated[bool, Option("--phases", help="A result for each phase.")] = False
    markers: Markers = None


@dataclass(frozen=True, kw_only=True)
class ResultFlags:
    json: Json = False
    csv: Annotated[bool, Option("--csv", help="Write one table, with a row for each result.")] = (
        False
    )
    report: Report = None
    refit: Annotated[
        bool, Option("--refit", help="Refit the published precision formula to the cohort.")
    ] = False
    segments: Annotated[
        Path | None, Option(metavar="OUT.csv", help="Save a row for each segment.", readable=False)
    ] = None


@dataclass(frozen=True, kw_only=True)
class ManoeuvreFlags:
    valsalva: Annotated[
        list[str] | None, Option(metavar="FROM-TO", help="A strain, in seconds; may be repeated.")
    ] = None
    standing: Annotated[
        list[str] | None, Option(metavar="AT", help="Standing up; AT-TO says when it ends too.")
    ] = None
    tilt: Annotated[list[str] | None, Option(metavar="AT", help="A head-up tilt, likewise.")] = None
    breathing: Annotated[
        list[str] | None, Option(metavar="FROM-TO", help="Deep breathing at six a minute.")
    ] = None
    markers: Markers = None
    json: Json = False
    csv: Annotated[bool, Option("--csv", help="Write one table, with a row for each attempt.")] = (
        False
    )
    report: Report = None


@dataclass(frozen=True, kw_only=True)
class TailsFlags:
    json: Json = False
    exceedances: Annotated[
        str | None, Option(metavar="N[,N]", help="Fix their count, for both bands or for LF,HF.")
    ] = None
    above: Annotated[
        str | None,
        Option(metavar="MS,...", help="Give the chance of excursions above these sizes."),
    ] = None
    plot: Picture = None


@dataclass(frozen=True, kw_only=True)
class PulseFlags:
    json: Json = False
    site: Annotated[str | None, Option(metavar="NAME", help="Where the pressure was measured.")] = (
        None
    )
    rate: Annotated[
        float | None, Option(metavar="BPM", help="Give the waves at this rate. Default: 60.")
    ] = None
    sbp: Annotated[
        str | None, Option(metavar="MMHG,...", help="And at these pressures. Default: 100 to 160.")
    ] = None
    csv: Annotated[
        Path | None, Option(metavar="OUT.csv", help="Save the waves.", readable=False)
    ] = None
    plot: Picture = None


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass argument's fields as options; hand the command the group."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in own if is_dataclass(p.annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def gathered(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field: given.pop(field) for field in fields[name]})
        command(**given)

    spread = [each for each in own if each.name not in groups]
    spread += [field for group in fields.values() for field in group.values()]
    gathered.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in spread}
    return gathered
