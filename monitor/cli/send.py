"""`send`: plays a recording to a broker or a serial port, as a device would."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Iterator
from dataclasses import replace
from itertools import chain

from drivers.errors import InputError, RefusalError, UsageError
from drivers.keywords import no_effect
from drivers.model.recording import Recording
from drivers.model.records import Beat, Detail, Input, Record
from drivers.model.signal import Samples
from drivers.model.species import SPECIES
from drivers.model.timeline import Timeline
from drivers.mqtt import faults
from drivers.mqtt.broker import Broker, is_broker_url, make_broker
from drivers.protocols import players
from drivers.protocols.catalogue import DECODERS, WAVEFORM_PROTOCOLS
from drivers.protocols.datex_s5 import ECG_HZ, PRESSURE_HZ
from drivers.protocols.decoder import LineSettings
from drivers.protocols.messages import encode_json
from drivers.protocols.ohmeda import encode_ohmeda
from drivers.text import printable
from drivers.waveform.synthesis import synthesize
from monitor.cli import setup
from monitor.cli.commands import SendCommand
from monitor.cli.loop import run_async
from replay.formats.journal_waveform import waveform_of
from replay.options import ReadOptions
from replay.player import Pace, paced
from replay.reader import opened
from replay.signals.waveform import Waveform

# A broker drops what a slower subscriber has not taken, Mosquitto after 1,000 messages.
_MOST_MESSAGES_A_SECOND = 500
_DRAWN_HZ = 500


def send_file(flags: SendCommand) -> None:
    file, speed, bed = flags.file, setup.parse_speed(flags.speed), setup.checked_bed(flags.bed)
    broker = None
    if is_broker_url(flags.to):
        broker = make_broker(flags.to, setup.file_config(flags.config).mqtt)
    allowed = ("lines", "samples") if broker else tuple(DECODERS)
    if flags.protocol not in allowed:
        raise UsageError(
            f"--protocol is one of {', '.join(allowed)} here, not '{printable(flags.protocol)}'."
        )
    if flags.markers and flags.protocol != "lines":
        raise UsageError(f"The {flags.protocol} protocol carries no markers; leave --markers out.")

    for key, why in _idle_flags(flags, to_broker=broker is not None):
        setup.say(f"Warning: {no_effect(key, why)}")

    def deliver(payloads: AsyncIterator[bytes]) -> None:
        if broker:
            topic = broker.bed_topic(bed, "beats" if flags.protocol == "lines" else "samples")
            run_async(_to_broker(payloads, broker, topic))
        else:
            line = DECODERS[flags.protocol].line_settings
            run_async(_to_port(payloads, flags.to, replace(line, baud=flags.baud or line.baud)))

    if flags.protocol in ("lines", "ohmeda"):
        recording = setup.open_recording(file, flags, flags.markers)
        ending = b"" if broker else b"\r\n"
        deliver(
            _as_json(recording, speed, ending)
            if flags.protocol == "lines"
            else _as_ohmeda(recording, speed)
        )
    else:
        used = ["fs_hz"] if flags.protocol == "samples" else []  # waves are drawn at that rate
        with opened(file, setup.read_options(flags), used) as found:
            if isinstance(found, Recording):
                found = waveform_of(found, file, ReadOptions()) or found  # a journal's own samples
            setup.say("\n".join(setup.what_was_read(file, found)))
            blocks = _wave_payloads(
                found, flags.protocol, flags.fs_hz, to_broker=broker is not None
            )
            deliver(payload async for _, payload in paced(blocks, Pace(speed)))
    setup.say("Sent.")


def _idle_flags(flags: SendCommand, *, to_broker: bool) -> Iterator[tuple[str, str]]:
    if to_broker:
        if flags.baud is not None:
            yield "baud", "it is for a serial port"
        return
    if flags.bed != SendCommand().bed:
        yield "bed", "a serial line carries no bed's name; give it to run"
    if flags.config is not None:
        yield "config", "send takes only a broker's login from it"
    if flags.pressure_delay_s is not None and flags.protocol in WAVEFORM_PROTOCOLS:
        yield "pressure_delay_s", "a serial line carries the waves as they are; give it to run"


def _wave_payloads(
    found: Waveform | Recording, protocol: str, fs_hz: float | None, *, to_broker: bool
) -> Iterator[players.Timed]:
    inputs: Iterator[Input]
    if isinstance(found, Waveform):
        inputs = found.inputs
    else:
        setup.say("The file has beats only, so the waves are drawn from them.")
        rates_hz = (ECG_HZ, PRESSURE_HZ) if protocol == "datex-s5" else (fs_hz or _DRAWN_HZ,) * 2
        inputs = synthesize(found, *rates_hz, pace=SPECIES[found.species].pace)
    first = next(inputs, None)
    if not isinstance(first, Samples) or "pressure" not in first.signals:
        raise InputError("it has no pressure to send.")
    inputs = chain([first], inputs)
    if protocol == "datex-s5":
        return players.play_datex(inputs)
    if to_broker:
        return players.play_sample_blocks(inputs)
    rate_hz = first.signals.get("ecg", first.signals["pressure"]).fs_hz
    setup.say(f"Receive it with --protocol samples --fs {rate_hz:g}.")
    return players.play_sample_lines(inputs, rate_hz)


async def _as_json(
    records: Iterable[Record], speed: float | None, ending: bytes
) -> AsyncIterator[bytes]:
    count = 0
    async for record in paced(records, Pace(speed)):
        if isinstance(record, Beat) and record.seq is None:  # so that a beat lost on the way shows
            count += 1
            record = replace(record, seq=count)
        if not isinstance(record, Detail):  # which stays in its journal
            yield encode_json(record) + ending


async def _as_ohmeda(records: Iterable[Record], speed: float | None) -> AsyncIterator[bytes]:
    timeline = Timeline()
    async for record in paced(records, Pace(speed)):
        if taken := timeline.take(record):
            beat, _, after_gap = taken
            yield encode_ohmeda(replace(beat, flag=beat.flag or "device") if after_gap else beat)


async def _to_broker(payloads: AsyncIterator[bytes], broker: Broker, topic: str) -> None:
    from drivers.mqtt.connection import Caller, Message

    async with Caller(broker).connect() as connection:
        if not connection.confirms:
            setup.say(f"Warning: {faults.no_qos(broker)}")
        elif not connection.speaks_5:
            setup.say(f"Warning: {faults.no_reasons(broker)}")
        async for payload in payloads:
            if refused := await connection.publish([Message(topic, payload)]):
                raise RefusalError(faults.denied(broker, topic, *refused.values()))
            await asyncio.sleep(1 / _MOST_MESSAGES_A_SECOND)


async def _to_port(payloads: AsyncIterator[bytes], name: str, line: LineSettings) -> None:
    from drivers.sources.port import Port

    async with Port.opened(name, line) as port:
        async for payload in payloads:
            await port.write(payload)
