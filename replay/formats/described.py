"""Tables of samples with no header, whose description is beside or above them."""

import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from drivers.text import counted, printable
from replay.files import consulted, read_small
from replay.formats.format import InputFile
from replay.formats.sample_table import read_sample_table
from replay.signals.waveform import Waveform
from replay.table.layout import find_table
from replay.table.rows import Rows

_PHYSIO = re.compile(r"(.*_)?physio\.tsv(\.gz)?")
_OTHER_BIDS = re.compile(
    r"((sub|ses|task)-.*_)?(events|physioevents|stim|channels|scans|sessions)\.tsv(\.gz)?"
)
_BIDS_LEVELS = 4  # the folders of a data set, a subject, a session and a kind of data


@contextmanager
def _describing(what: str, needs: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(
            f"{what} is damaged or incomplete; it must be JSON with {needs}."
        ) from None


def _read(file: InputFile, layout: str, units: list[tuple[str, str]], rate_hz: float) -> Waveform:
    """The waves of a table whose columns' names and `units` are described elsewhere."""
    rows = Rows(file.text)
    table = find_table(rows.each)
    width = len(units)
    if table.sample and (table.width < width or any(map(table.cells, range(width, table.width)))):
        raise InputError(
            f"its {layout} description names {counted(width, 'column')}, but its rows have"
            f" {table.width}; check that the two belong together."
        )
    table.header, table.units = [name for name, _ in units], [unit for _, unit in units]
    table.width, table.rate_hz = width, rate_hz
    return read_sample_table(table, layout, file.options, rows)


def _rate_hz(stated: Any) -> float:
    if not 0 < (rate_hz := float(stated)) < math.inf:
        raise ValueError("no rate")
    return rate_hz


def _sidecars(path: Path) -> list[Path]:
    """The JSON files that describe a BIDS recording, the most general first."""
    if not (match := _PHYSIO.fullmatch(path.name)):
        return []
    entities, found = set((match[1] or "").split("_")), list[Path]()
    for folder in path.absolute().parents[:_BIDS_LEVELS]:
        pattern = consulted(folder / "*physio.json").name
        fitting = (p for p in folder.glob(pattern) if {*p.name.split("_")[:-1]} <= entities)
        found[:0] = sorted(fitting, key=lambda each: len(each.name))
        if consulted(folder / "dataset_description.json").exists():
            break
    return found


def is_bids(file: InputFile) -> bool:
    return bool(_sidecars(file.path))


def is_bids_companion(path: Path) -> bool:
    return bool(_OTHER_BIDS.fullmatch(path.name))


def read_bids(file: InputFile) -> Waveform:
    sidecars, about = _sidecars(file.path), dict[str, Any]()
    with _describing(printable(sidecars[-1].name, 200), "SamplingFrequency and a list of Columns"):
        for sidecar in sidecars:
            about |= json.loads(read_small(sidecar))
        names = [*map(str.strip, list.copy(about["Columns"]))]
        units = [(name, str(about.get(name, {}).get("Units", ""))) for name in names]
        rate_hz, start_s = _rate_hz(about["SamplingFrequency"]), float(about.get("StartTime", 0))
    units = [(name, unit * (unit != "n/a")) for name, unit in units]
    waveform = _read(file, "BIDS physio", units, rate_hz)
    if start_s:
        waveform.description += f"; times count from the first sample, at StartTime {start_s:g} s"
    return waveform


def is_opensignals(file: InputFile) -> bool:
    return "".join(file.text.head[:1]).lstrip('"# ').startswith("OpenSignals Text File Format")


def read_opensignals(file: InputFile) -> Waveform:
    with _describing("its OpenSignals header", "each device's sampling rate and columns"):
        devices = json.loads(file.text.head[1].strip().lstrip("#")).values()
        devices = sorted(devices, key=lambda each: each.get("position", 0))
        units = [column for device in devices for column in _columns_of(device)]
        rate_hz = _rate_hz(devices[0]["sampling rate"])
    waveform = _read(file, "OpenSignals text", units, rate_hz)
    with suppress(KeyError, ValueError):
        stamp = "{date} {time}".format_map(devices[0])
        waveform.started_at = datetime.strptime(stamp, "%Y-%m-%d %H:%M:%S.%f")
    return waveform


def _columns_of(device: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Each column's name and unit. The last ones are analogue, and go by their sensors."""
    columns, sensors = device["column"], device.get("sensor", [])
    digital = len(columns) - len(sensors)
    yield from ((name.strip(), "") for name in columns[:digital])
    labels, unit = device.get("label") or columns[digital:], "counts"
    for label, sensor in zip(labels, sensors, strict=True):
        is_named = not re.match("(?i)raw|custom", sensor)
        name = f"{'RESP' if sensor == 'PZT' else sensor} ({label})" if is_named else label.strip()
        yield name, "" if is_named and device.get("convertedValues") else unit
