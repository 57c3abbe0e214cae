"""Beats and samples from a broker, for every bed under its prefix or for chosen ones."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from pydantic import field_validator

from drivers.model.names import parse_columns
from drivers.model.records import Beat, Gap
from drivers.model.signal import Samples
from drivers.mqtt import faults
from drivers.mqtt.broker import LEAVES, Broker, Login, make_broker, near_misses
from drivers.mqtt.connection import Caller, Connection, Message, until_drained
from drivers.protocols.lines import LinesDecoder
from drivers.sources import Sink, Source
from drivers.sources.link import keep_connected
from drivers.sources.settings import SourceSettings
from drivers.text import printable

_MOST_STRAYS = 10
_SWEEP_EVERY_BEDS = 1000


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

    @field_validator("protocol", "gain", "offset", "pressure_delay_s")
    @classmethod
    def _changes_nothing(cls, value: str | float | None) -> str | float | None:
        if value not in (None, 0, "lines"):
            raise ValueError("it is for a serial port, and not for MQTT; leave it out")
        return value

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
                in_blocks, "samples sent over MQTT are in mmHg, and state their own rate and delay"
            ),
        }

    def build(self, beds: tuple[str, ...], monitor_id: str, login: Login) -> Source:
        new_decoder = partial(LinesDecoder, parse_columns(self.columns), self.rr_unit)
        new_decoder()  # wrong columns are refused now, and not at the first beat
        return MqttSource(make_broker(self.mqtt, login), monitor_id, new_decoder, beds)


@dataclass
class MqttSource:
    """Listens to a broker. Where a user gets one `connection`, a publisher uses it and `will`."""

    broker: Broker
    monitor_id: str
    new_decoder: Callable[[], LinesDecoder]
    beds: tuple[str, ...] = ()
    will: Message | None = field(default=None, init=False)
    connection: Connection | None = field(default=None, init=False)
    has_ended: bool = field(default=False, init=False)
    _decoders: dict[str, LinesDecoder] = field(default_factory=dict, init=False)
    _heard: set[str] = field(default_factory=set, init=False)
    _strays: set[str] = field(default_factory=set, init=False)
    _new_beds: int = field(default=0, init=False)
    _is_backlog: bool = field(default=True, init=False)
    _is_served: bool = field(default=False, init=False)
    _may_overhear: bool = field(default=True, init=False)

    @property
    def _topics(self) -> list[str]:
        return [self.broker.bed_topic(bed, leaf) for bed in self.beds or ("+",) for leaf in LEAVES]

    async def run(self, sink: Sink) -> None:
        # The same monitor and topics give the same id, so the broker holds beats while we are
        # away. Other topics give another, so an old subscription never brings others' beds.
        digest = hashlib.sha256(" ".join(sorted(self._topics)).encode()).hexdigest()[:8]
        caller = Caller(self.broker, f"baromon-{self.monitor_id}-{digest}", keep_session=True)
        sink.report_backlog(True)  # first comes what the broker held while no monitor ran
        report = partial(sink.report_link, str(self.broker))
        self.has_ended = False
        try:
            await keep_connected(partial(self._listen, caller, sink), report)
        finally:
            self.has_ended = True

    async def _listen(self, caller: Caller, sink: Sink, is_up: Callable[[], None]) -> None:
        broker, receive = self.broker, partial(self._receive, sink)
        try:
            async with caller.connect(will=self.will, on_message=receive) as connection:
                self.connection = connection
                if self._is_backlog:
                    await until_drained(connection.round_trip)
                    self._is_backlog = False
                    self._decoders.clear()  # what they said once went to no screen
                    sink.report_backlog(False)
                await connection.subscribe(self._topics)
                if self._may_overhear:
                    self._may_overhear = False  # for good, if the broker hangs up on the request
                    await connection.overhear(near_misses(broker, self.beds))
                    self._may_overhear = True
                is_up()
                if not connection.confirms:
                    sink.alert(f"{broker} QoS", faults.no_qos(broker))
                await connection.idle(faults.QUIET_S)
                if not self._is_served:
                    sink.alert(f"{broker} quiet", faults.quiet(broker, self._topics[0]))
                await connection.until_lost()
        finally:
            heard, self._heard, self.connection = self._heard, set(), None
            for bed in heard:
                sink.deliver(bed, Gap("reconnect"))

    def _receive(self, sink: Sink, message: Message) -> None:
        # A retained beat is of unknown age. But amqtt marks what it held as retained too, and that
        # is all that comes at QoS 1 before we subscribe.
        was_held = self._is_backlog and message.qos > 0
        if message.retained and not was_held:
            return
        bed, leaf = self.broker.split_topic(message.topic) or ("", "")
        is_elsewhere = self.beds and bed not in self.beds
        if leaf not in LEAVES or message.topic != self.broker.bed_topic(bed, leaf) or is_elsewhere:
            self._point_out(sink, message)
            return
        if not self._is_served:
            self._is_served = True
            sink.alert(f"{self.broker} quiet", None)
        decoder = self._decoders.get(bed) or self._decoder_of_new_bed(sink)
        decode = decoder.decode_samples if leaf == "samples" else decoder.decode_message
        for record in decode(message.payload):
            if sink.deliver(bed, record):
                self._heard.add(bed)
                self._decoders[bed] = decoder

    def _decoder_of_new_bed(self, sink: Sink) -> LinesDecoder:
        """A new decoder. Now and then it lets go of the beds that have been removed."""
        self._new_beds += 1
        if self._new_beds % _SWEEP_EVERY_BEDS == 0 and not self._is_backlog:
            self._decoders = {bed: it for bed, it in self._decoders.items() if sink.has_bed(bed)}
            self._heard &= self._decoders.keys()
        return self.new_decoder()

    def _point_out(self, sink: Sink, message: Message) -> None:
        if message.topic in self._strays or len(self._strays) >= _MOST_STRAYS:
            return
        decoder = self.new_decoder()
        found = [*decoder.decode_message(message.payload), *decoder.decode_samples(message.payload)]
        if kinds := {type(record) for record in found} & {Beat, Samples}:
            self._strays.add(message.topic)
            leaf = "samples" if Samples in kinds else "beats"
            right = self.broker.bed_topic(self.beds[0] if len(self.beds) == 1 else "<bed>", leaf)
            sink.alert(
                f"{self.broker} topic",
                f"{leaf.capitalize()} arrive on '{printable(message.topic, 120)}' and are not"
                f" used; if they are for this monitor, send them to {right}.",
            )
