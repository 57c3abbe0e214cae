"""One bed's beats or samples from a serial port."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from drivers.errors import LinkError
from drivers.model.names import parse_columns
from drivers.model.records import Gap
from drivers.mqtt.broker import Login
from drivers.protocols.catalogue import SETTINGS_USED, new_decoder
from drivers.protocols.decoder import Decoder
from drivers.protocols.diagnosis import Diagnosis
from drivers.sources import Sink, Source
from drivers.sources.link import keep_connected
from drivers.sources.port import Port
from drivers.sources.settings import DeviceSettings
from drivers.text import printable

_REQUEST_TIMEOUT_S = 0.5  # a request takes 0.1 s, and nothing is read meanwhile


class SerialSettings(DeviceSettings):
    serial: Annotated[str, Field(min_length=1)]
    protocol: Literal["lines", "ohmeda", "datex-s5", "samples"] = "lines"
    baud: Annotated[int, Field(ge=50, le=12_000_000)] | None = None
    rr_unit: Literal["ms", "s"] = "ms"

    @property
    def origin(self) -> str:
        return printable(self.serial, 200)

    @property
    def idle_keys(self) -> Mapping[str, str]:
        return {
            key: f"it is for --protocol {name}, and this is {self.protocol}"
            for name, keys in SETTINGS_USED.items()
            for key in sorted(keys - SETTINGS_USED[self.protocol] - {"columns"})  # that is refused
        }

    def build(self, beds: tuple[str, ...], monitor_id: str, login: Login) -> Source:
        columns = parse_columns(self.columns)
        make_decoder = partial(
            new_decoder, self.protocol, columns, self.rr_unit, self.fs_hz, self.scaling
        )
        make_decoder()  # a wrong setting shows now, not when the port appears
        return SerialSource(self.serial, beds[0], make_decoder, self.baud)


@dataclass
class SerialSource:
    port: str
    bed: str
    new_decoder: Callable[[], Decoder]
    baud: int | None = None

    async def run(self, sink: Sink) -> None:
        report = partial(sink.report_link, printable(self.port, 200))
        await keep_connected(partial(self._listen, sink, report), report)

    async def _listen(
        self, sink: Sink, report: Callable[[str | None], None], is_up: Callable[[], None]
    ) -> None:
        decoder, now = self.new_decoder(), asyncio.get_running_loop().time
        line = replace(decoder.line_settings, baud=self.baud or decoder.line_settings.baud)
        async with Port.opened(self.port, line, _REQUEST_TIMEOUT_S) as port:
            is_up()
            diagnosis = Diagnosis(decoder, line.baud, now())
            port.farewell = decoder.farewell()
            try:
                while True:
                    if request := decoder.to_send(now()):
                        await port.ask(request)
                    records = decoder.feed(data := await port.read())
                    problem = diagnosis.observe(data, records, now())
                    for record in records:
                        sink.deliver(self.bed, diagnosis.explained(record))
                    report(problem and f"On {printable(self.port, 200)}, {problem}.")
            except LinkError:
                sink.deliver(self.bed, Gap("reconnect"))
                raise
