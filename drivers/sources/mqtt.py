"""Beats and samples from a broker, for every bed under its prefix or for chosen ones."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, Self

from pydantic import model_validator

from drivers.backlog import until_drained
from drivers.broker import Broker
from drivers.columns import parse_columns
from drivers.link import keep_connected
from drivers.login import Login, make_broker
from drivers.mqtt import Message, connect
from drivers.protocols.lines import LinesDecoder
from drivers.protocols.sample_blocks import decode_block
from drivers.records import Gap
from drivers.sources import Sink, Source
from drivers.sources.settings import SourceSettings


class MqttSettings(SourceSettings):
    carries_many_beds = True

    mqtt: str
    columns: str = ""
    rr_unit: Literal["ms", "s"] = "ms"
    # A serial port's keys are let through where ignoring them changes no number.
    protocol: str = "lines"
    baud: int | None = None
    fs_hz: float | None = None
    gain: float | None = None
    offset: float = 0
    pressure_delay_s: float | None = None

    @model_validator(mode="after")
    def _is_not_scaled(self) -> Self:
        if self.protocol != "lines" or self.gain or self.offset or self.pressure_delay_s:
            raise ValueError(
                "protocol and scaling are for a serial port; a block of samples has its own"
            )
        return self

    @property
    def origin(self) -> str:
        return str(Broker.from_url(self.mqtt))

    @property
    def broker_url(self) -> str:
        return self.mqtt

    @property
    def idle_keys(self) -> Mapping[str, str]:
        in_blocks = ("fs_hz", "gain", "offset", "pressure_delay_s")
        return {
            **dict.fromkeys(("protocol", "baud"), "it is for a serial port"),
            **dict.fromkeys(
                in_blocks, "over MQTT, a block of samples has its own rate and delay, in mmHg"
            ),
        }

    def build(self, beds: tuple[str, ...], monitor_id: str, login: Login) -> Source:
        decoder = LinesDecoder(parse_columns(self.columns), self.rr_unit)
        return MqttSource(make_broker(self.mqtt, login), monitor_id, decoder, beds)


@dataclass
class MqttSource:
    broker: Broker
    monitor_id: str
    decoder: LinesDecoder
    beds: tuple[str, ...] = ()
    _heard: set[str] = field(default_factory=set, init=False)
    _is_backlog: bool = field(default=True, init=False)

    async def run(self, sink: Sink) -> None:
        sink.report_backlog(True)  # first comes what the broker held while no monitor ran
        report = partial(sink.report_link, str(self.broker))
        await keep_connected(partial(self._listen, sink), report)

    async def _listen(self, sink: Sink, is_up: Callable[[], None]) -> None:
        topics = [
            self.broker.bed_topic(bed, leaf)
            for bed in self.beds or ("+",)
            for leaf in ("beats", "samples")
        ]
        # The same monitor and topics give the same id, so the broker holds beats while we are
        # away. Other topics give another, so an old subscription never brings others' beds.
        digest = hashlib.sha256(" ".join(sorted(topics)).encode()).hexdigest()[:8]
        try:
            async with connect(
                self.broker,
                client_id=f"baromon-{self.monitor_id}-{digest}",
                keep_session=True,
                on_message=partial(self._receive, sink),
            ) as connection:
                if self._is_backlog:
                    await until_drained(connection.round_trip)
                    self._is_backlog = False
                    sink.report_backlog(False)
                await connection.subscribe(topics)
                is_up()
                await connection.until_lost()
        finally:
            heard, self._heard = self._heard, set()
            for bed in heard:
                sink.deliver(bed, Gap("reconnect"))

    def _receive(self, sink: Sink, message: Message) -> None:
        about = self.broker.split_topic(message.topic)
        # A retained beat is of unknown age. But amqtt marks what it held as retained too, and that
        # is all that comes at QoS 1 before we subscribe.
        was_held = self._is_backlog and message.qos > 0
        if about is None or (message.retained and not was_held):
            return
        bed, leaf = about
        payload = message.payload
        for record in (
            [decode_block(payload)] if leaf == "samples" else self.decoder.decode_message(payload)
        ):
            if sink.deliver(bed, record):
                self._heard.add(bed)
