"""From the configuration and the flags of `run` to sources."""

from collections import Counter
from functools import partial
from importlib import import_module

from drivers.broker import Broker
from drivers.columns import parse_columns
from drivers.errors import UsageError
from drivers.protocols.catalogue import WAVEFORM_PROTOCOLS, new_decoder
from drivers.protocols.lines import LinesDecoder
from drivers.sources import Source
from drivers.text import printable
from drivers.waveform.samples import Scaling
from monitor.cli.brokers import make_broker
from monitor.cli.flags import LiveFlags, SourceFlags
from monitor.cli.setup import checked_bed
from monitor.config import Config, SourceConfig
from monitor.live.ward import Feed


def with_source_flags(config: Config, flags: SourceFlags, live: LiveFlags) -> Config:
    """`--serial` and `--mqtt` replace the file's sources; other flags change a lone one."""
    shared = {key: value for key, value in vars(flags).items() if key not in ("serial", "mqtt")}
    shared |= {"bed": live.bed and checked_bed(live.bed), "subject": live.subject}
    shared = {key: value for key, value in shared.items() if value not in (None, "")}
    sources = [source.model_dump(exclude_unset=True) | shared for source in config.sources]
    if flags.serial is not None or flags.mqtt is not None:
        sources = [] if flags.serial is None else [{"serial": flags.serial, **shared}]
        sources += (
            [] if flags.mqtt is None else [{"mqtt": flags.mqtt, **({} if sources else shared)}]
        )
    elif shared and len(sources) > 1:
        flag = next(iter(shared)).removesuffix("_hz").removesuffix("_s").replace("_", "-")
        raise UsageError(f"--{flag} cannot say which source it is for; set it under [[sources]].")
    if not sources:
        raise UsageError(
            "There is no source of beats: give --serial PORT or --mqtt URL, or list [[sources]] in"
            " config.toml. `baromon demo` needs none."
        )
    return config.changed({"sources": sources}, "The flags of run")


def make_feeds(config: Config) -> list[Feed]:
    feeds: list[Feed] = []
    for source, beds in zip(config.sources, _beds_of(config), strict=True):
        origin = (
            printable(source.serial, 200)
            if source.serial
            else str(Broker.from_url(source.mqtt or ""))
        )
        if any(
            feed.origin == origin and not (feed.beds and beds and source.mqtt) for feed in feeds
        ):
            raise UsageError(
                f"Two sources take the same beats from {origin}; keep one, or give each its beds."
            )
        subjects = dict.fromkeys(beds, printable(source.subject or "") or None)
        feeds.append(Feed(_make_source(source, beds, config), origin, subjects))
    return feeds


def _beds_of(config: Config) -> list[tuple[str, ...]]:
    """The beds that each source is for. A broker with none takes them all."""
    ports = iter(range(1, len(config.sources) + 1))
    beds = [
        (source.bed,) if source.bed else (f"bed{next(ports)}",) if source.serial else source.beds
        for source in config.sources
    ]
    for bed, count in Counter(bed for names in beds for bed in names).items():
        if count > 1:
            raise UsageError(f"Two sources are for the bed {bed}; give each its own bed.")
    for source, names in zip(config.sources, beds, strict=True):
        if source.subject and len(names) != 1:
            raise UsageError("A subject is for one bed: name it too, with --bed or bed.")
    return beds


def _make_source(source: SourceConfig, beds: tuple[str, ...], config: Config) -> Source:
    columns = parse_columns(source.columns)
    if source.mqtt is not None:
        from drivers.sources.mqtt import MqttSource

        decoder = LinesDecoder(columns, source.rr_unit)
        return MqttSource(
            make_broker(source.mqtt, config.mqtt), config.live.monitor_id, decoder, beds
        )
    from drivers.sources.serial import SerialSource

    scaling = Scaling(gain=source.gain, offset=source.offset, delay_s=source.pressure_delay_s)
    make_decoder = partial(
        new_decoder, source.protocol, columns, source.rr_unit, source.fs_hz, scaling
    )
    make_decoder()  # a wrong setting shows now, not when the port appears
    if source.protocol in WAVEFORM_PROTOCOLS:
        import_module("sleepecg")  # it takes a second, which would stall the port later
    return SerialSource(source.serial or "", beds[0], make_decoder, source.baud)
