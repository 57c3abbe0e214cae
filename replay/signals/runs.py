"""Channels that are held in memory as a waveform: their unbroken runs, and their visits."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from drivers.errors import InputError, UsageError
from drivers.model.arrays import one_channel
from drivers.model.names import UNUSED
from drivers.model.records import Gap, Input
from drivers.model.roles import FAST_ROLES, ROLES
from drivers.model.signal import Floats, Samples, Signal, on_grid
from drivers.model.stamps import Chunk, judged_whole
from drivers.text import clock, duration, printable
from replay.options import ReadOptions
from replay.signals.channels import Channel
from replay.signals.waveform import ChosenChannels, Waveform

_BLOCK_S = 60
_SHORTEST_S = 0.5

_LONGEST_PAUSE_S = 3600  # within one visit, a recorder is often stopped for half an hour
_MOST_WARNINGS = 5

MOST_DRIFT = 0.02
_TELLING_S = 30  # over less, the stamps' jitter would spoil the rate

_NEAREST_PEAKS_S = 0.1


def choose_channels(channels: Sequence[Channel], options: ReadOptions) -> ChosenChannels:
    if not any(channel.runs for channel in channels):
        raise InputError("it has no sampled channels; record or export the ECG and the pressure.")
    return ChosenChannels(channels, options)


def waveform_of_runs(
    chosen: ChosenChannels, layout: str, pauses: Iterable[tuple[float, float]] = ()
) -> Waveform:
    """The stretches that both the ECG and the pressure cover. Nothing pairs across a break.

    `pauses` has each time at which the runs' clock leaves some seconds out, with those seconds.
    """
    channels, options = chosen.channels, chosen.options
    fast = {role: channels[at] for role, at in chosen.at.items() if role in FAST_ROLES}
    slow = {role: channels[at] for role, at in chosen.at.items() if role not in fast}
    runs = []
    for role, channel in fast.items():
        low_hz, high_hz = ROLES[role].rates_hz
        runs.append([run for run in channel.runs if 0.99 * low_hz <= run.fs_hz <= 1.01 * high_hz])
    stretches, visits = list(_overlaps(runs[0], runs[-1])), Visits()
    waiting = deque(sorted(pauses))

    def inputs() -> Iterator[Input]:
        for count, (first_s, last_s, *pair) in enumerate(stretches):
            pause_s = 0.0
            while waiting and waiting[0][0] < first_s + _SHORTEST_S / 2:
                pause_s += waiting.popleft()[1]
            if count:
                visits.resume(ended_s := stretches[count - 1][1], first_s - ended_s + pause_s)
                yield Gap()
            for start_s in np.arange(first_s, last_s, _BLOCK_S).tolist():
                options.progress("Finding beats", max(start_s, 0) / max(stretches[-1][1], 1))
                span = start_s, min(start_s + _BLOCK_S, last_s)
                block = {role: _cut(run, *span) for role, run in zip(fast, pair, strict=False)}
                for role, channel in slow.items():
                    if hz := channel.rate_hz:
                        first, end = (round((time_s - first_s) * hz) for time_s in span)
                        block[role] = on_grid(channel.runs, hz, first_s + first / hz, end - first)
                yield visits.numbered(chosen.scaled(block))
        waveform.warnings += visits.warnings

    waveform = chosen.waveform(inputs(), layout)
    recorded_s = max(sum(run.duration_s for run in channel.runs) for channel in fast.values())
    if (lost_s := recorded_s - sum(end_s - start_s for start_s, end_s, _, _ in stretches)) > 5:
        waveform.warnings.append(
            f"{lost_s:,.0f} s were left out, where the ECG or the pressure is missing or too slow."
        )
    for channel in slow.values():
        if (held_s := sum(run.duration_s for run in channel.runs)) < recorded_s / 2:
            waveform.warnings.append(
                f"'{printable(channel.name, 40)}' lasts {held_s:,.0f} s of {recorded_s:,.0f} at"
                f" {channel.rate_hz:g} Hz; if it has a rate of its own, save that in the file."
            )
    return waveform


def _cut(run: Signal, from_s: float, to_s: float) -> Signal:
    first, end = (round((time_s - run.start_s) * run.fs_hz) for time_s in (from_s, to_s))
    with np.errstate(invalid="ignore"):  # LabChart writes signalling NaNs
        values = run.values[first:end].astype(np.float64)
    return Signal(np.where(np.abs(values) < 1e30, values, np.nan), run.fs_hz, from_s)


def _overlaps(
    ones: list[Signal], others: list[Signal]
) -> Iterator[tuple[float, float, Signal, Signal]]:
    here = there = 0
    while here < len(ones) and there < len(others):
        one, other = ones[here], others[there]
        start_s, end_s = max(one.start_s, other.start_s), min(one.end_s, other.end_s)
        if end_s - start_s > _SHORTEST_S:
            yield start_s, end_s, one, other
        here, there = here + (one.end_s <= other.end_s), there + (other.end_s <= one.end_s)


class Visits:
    """Numbers the visits in a file of samples, which may be different people's.

    Each is a sender of its own, so its beats are counted afresh and continuity parts it.
    """

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._number = 0

    def resume(self, at_s: float, pause_s: float) -> None:
        """The recording goes on at `at_s`, after a pause by the recorder's own clock."""
        if abs(pause_s) >= _LONGEST_PAUSE_S:
            self._number += 1
            if self._number <= _MOST_WARNINGS:
                self.warnings.append(
                    f"what follows {clock(at_s)} was recorded {duration(abs(pause_s))}"
                    f" {'later' if pause_s > 0 else 'earlier'}, and counts as another visit."
                )

    def numbered(self, samples: Samples) -> Samples:
        return replace(samples, sender=self._number)


def runs_of(stream: Chunk, stated_hz: float) -> list[Signal]:
    """Stamped samples as runs: the stamps show the breaks, and between them samples are counted."""
    judged, runs = judged_whole(stream, stated_hz), []
    steps_s = np.diff(stream.stamps_s)
    if judged.is_clear.mean() < 0.5 < steps_s.sum():  # no sample is on time, as at another rate
        rate_hz = len(steps_s) / float(steps_s.sum())
        if abs(rate_hz / stated_hz - 1) > MOST_DRIFT:
            return [Signal(stream.values, rate_hz, float(stream.stamps_s[0]))]
    for run, is_clear in judged.runs():
        part, counts, rate_hz = run.stamps_s, np.arange(len(run.stamps_s)), stated_hz
        if len(part) > max(_TELLING_S * stated_hz, 2):
            rate_hz = round(float(1 / np.polyfit(counts, part, 1)[0]), 5)
        runs += [Signal(run.values, rate_hz, float(np.mean(part - counts / rate_hz)))] * is_clear
    return runs


def waveform_of_arrays(
    signals: Mapping[str, Signal],
    options: ReadOptions,
    r_peaks_s: ArrayLike | None = None,
    layout: str = "arrays",
) -> Waveform:
    """Signals that are given as arrays."""
    channels = [Channel.of_runs(role, each.unit, [each]) for role, each in signals.items()]
    columns = {role: role if role in signals else UNUSED for role in ROLES}
    chosen = choose_channels(channels, replace(options, columns=columns))
    peaks_s = (
        None if r_peaks_s is None else _checked_peaks(one_channel("r_peaks_s", r_peaks_s), signals)
    )
    if peaks_s is not None:
        chosen.intervals = "ECG RR from the R peaks that were given"
    return replace(waveform_of_runs(chosen, layout), r_peaks_s=peaks_s)


def _checked_peaks(peaks_s: Floats, signals: Mapping[str, Signal]) -> Floats:
    if len(peaks_s) < 2 or not np.all(np.diff(peaks_s) >= _NEAREST_PEAKS_S):
        raise UsageError(
            f"r_peaks_s must be rising times in seconds, at least {_NEAREST_PEAKS_S} s apart."
        )
    if peaks_s[-1] > (end_s := max(each.end_s for each in signals.values())) + 1:
        raise UsageError(
            f"r_peaks_s runs to {peaks_s[-1]:g}, and the signals end at {end_s:.0f} s; if it counts"
            " samples, divide it by their rate."
        )
    return peaks_s
