"""One bed's samples or beats from a Lab Streaming Layer stream, and markers from another."""

import asyncio
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from drivers.errors import LinkError, RefusalError, UsageError
from drivers.keywords import no_effect
from drivers.lsl.channels import Outlet
from drivers.lsl.inlet import Inlet, load_pylsl
from drivers.lsl.readers import BeatReader, Markers, Reader, SampleReader
from drivers.model.names import parse_columns
from drivers.model.records import Caution, Input
from drivers.mqtt.broker import Login
from drivers.sources import Sink, Source
from drivers.sources.link import keep_connected
from drivers.sources.settings import DeviceSettings
from drivers.text import printable

_SILENCE_S = 5
_SAMPLE_KEYS = ("gain", "offset", "pressure_delay_s")


class LslSettings(DeviceSettings):
    lsl: Annotated[str, Field(min_length=1)]
    lsl_markers: Annotated[str, Field(min_length=1)] | None = None
    rr_unit: Literal["ms", "s"] | None = None

    @property
    def origin(self) -> str:
        return _link(self.lsl)

    def build(self, beds: tuple[str, ...], monitor_id: str, login: Login) -> Source:
        if self.lsl_markers == self.lsl:
            raise UsageError("--lsl-markers names the same stream as --lsl; name the markers' own.")
        source = LslSource(self, beds[0])
        load_pylsl()
        return source


def _link(name: str) -> str:
    return f"LSL stream '{printable(name, 200)}'"


class LslSource:
    def __init__(self, settings: LslSettings, bed: str) -> None:
        self._settings = settings
        self._bed = bed
        self._columns = parse_columns(settings.columns)
        self._scaling = settings.scaling
        self._markers = Markers()
        self._reader: Reader | None = None
        self._began_s: float | None = None
        self._is_flowing = False

    async def run(self, sink: Sink) -> None:
        report = partial(sink.report_link, self._settings.origin)
        links = [keep_connected(partial(self._listen, sink, report), report)]
        if name := self._settings.lsl_markers:
            listen = partial(self._listen_for_markers, sink, name)
            links.append(keep_connected(listen, partial(sink.report_link, _link(name))))
        tasks = [asyncio.create_task(link) for link in links]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)

    async def _listen(
        self, sink: Sink, report: Callable[[str | None], None], is_up: Callable[[], None]
    ) -> None:
        settings, now = self._settings, asyncio.get_running_loop().time
        async with Inlet.opened(settings.lsl, is_synced=bool(settings.lsl_markers)) as inlet:
            if self._reader is None or self._reader.outlet.uid != inlet.outlet.uid:
                try:
                    self._reader = self._new_reader(inlet.outlet, now())
                except RefusalError as error:
                    raise RefusalError(f"In the {settings.origin}, {error}") from None
                self._deliver(sink, self._unused(self._reader))
            reader, heard_s = self._reader, now()
            is_up()
            try:
                while True:
                    chunk = await inlet.pull()
                    # Stamps that a sender counts out would not show that it had paused.
                    if now() - heard_s > _SILENCE_S:
                        self._interrupt(sink, reader)
                    if len(chunk.stamps_s):
                        heard_s, self._is_flowing = now(), True
                        self._deliver(sink, reader.feed(chunk))
                    self._deliver(sink, self._markers.overdue(now()))
                    report(reader.problem and f"In the {settings.origin}, {reader.problem}.")
            finally:
                self._interrupt(sink, reader)

    async def _listen_for_markers(self, sink: Sink, name: str, is_up: Callable[[], None]) -> None:
        async with Inlet.opened(name, is_synced=True) as inlet:
            if inlet.outlet.rate_hz and not inlet.outlet.is_text:
                raise LinkError(
                    f"The {_link(name)} has regular samples; give --lsl-markers a marker stream."
                )
            is_up()
            while True:
                self._markers.add(await inlet.pull(), asyncio.get_running_loop().time())
                if not self._is_flowing:
                    self._deliver(sink, self._markers.until(math.inf))

    def _new_reader(self, outlet: Outlet, now_s: float) -> Reader:
        settings, markers, columns = self._settings, self._markers, self._columns
        if outlet.is_text:
            raise RefusalError(
                "the values are text; give --lsl a stream of numbers, and markers to --lsl-markers."
            )
        if rate_hz := settings.fs_hz or outlet.rate_hz:
            self._began_s = now_s if self._began_s is None else self._began_s
            start_s = now_s - self._began_s
            return SampleReader(outlet, markers, columns, self._scaling, rate_hz, start_s)
        is_restart = self._reader is not None
        return BeatReader(outlet, markers, columns, settings.rr_unit, is_restart=is_restart)

    def _unused(self, reader: Reader) -> Iterable[Input]:
        """Cautions about idle settings, withdrawn at once, as the beats are sound."""
        has_beats = isinstance(reader, BeatReader)
        why = f"this stream has {'beats' if has_beats else 'samples'}"
        for key in _SAMPLE_KEYS if has_beats else ("rr_unit",):
            if key in self._settings.model_fields_set:
                yield from (Caution(key, no_effect(key, why)), Caution(key, None))

    def _interrupt(self, sink: Sink, reader: Reader) -> None:
        if self._is_flowing:
            self._is_flowing = False
            self._deliver(sink, [*reader.interrupt(), *self._markers.until(math.inf)])

    def _deliver(self, sink: Sink, records: Iterable[Input]) -> None:
        for record in records:
            sink.deliver(self._bed, record)
