"""`send`."""

import asyncio
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from drivers.broker import Broker, is_broker_url
from drivers.protocols.lines import LinesDecoder
from drivers.protocols.messages import encode_json
from drivers.records import Beat, Record
from monitor.cli import setup
from monitor.cli.flags import ReaderFlags
from monitor.cli.loop import run_async
from monitor.cli.sources import make_broker
from replay.player import paced

# A broker drops what a slower subscriber has not taken, Mosquitto after 1,000 messages.
_MOST_MESSAGES_A_SECOND = 500


def send_file(
    file: Path,
    to: str,
    bed: str,
    speed_text: str,
    baud: int | None,
    markers: Path | None,
    config: Path | None,
    reader: ReaderFlags,
) -> None:
    speed, bed = setup.parse_speed(speed_text), setup.checked_bed(bed)
    broker = make_broker(to, setup.file_config(config)) if is_broker_url(to) else None
    recording = setup.open_recording(file, reader, markers)
    records = _numbered(recording)
    run_async(
        _to_broker(records, speed, broker, bed) if broker else _to_port(records, speed, to, baud)
    )
    setup.say(f"Sent {len(recording):,} beats.")


def _numbered(records: Iterable[Record]) -> Iterator[Record]:
    """With `seq`, the receiver sees a beat that was lost on the way."""
    count = 0
    for record in records:
        if isinstance(record, Beat) and record.seq is None:
            count += 1
            record = replace(record, seq=count)
        yield record


async def _to_broker(
    records: Iterable[Record], speed: float | None, broker: Broker, bed: str
) -> None:
    from drivers.mqtt import Message, connect

    async with connect(broker) as connection:
        async for record in paced(records, speed):
            message = Message(broker.bed_topic(bed, "beats"), encode_json(record))
            await connection.publish([message])
            await asyncio.sleep(1 / _MOST_MESSAGES_A_SECOND)


async def _to_port(
    records: Iterable[Record], speed: float | None, name: str, baud: int | None
) -> None:
    from drivers.serial_port import Port

    line = LinesDecoder.line_settings
    async with Port.opened(name, replace(line, baud=baud or line.baud)) as port:
        async for record in paced(records, speed):
            await port.write(encode_json(record) + b"\r\n")
