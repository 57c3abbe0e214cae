"""From the configuration and the flags of `run` to sources."""

from collections import Counter
from functools import partial

from drivers.broker import Broker
from drivers.columns import parse_columns
from drivers.errors import UsageError
from drivers.protocols.lines import LinesDecoder
from drivers.records import Source
from monitor.cli.flags import LiveFlags, SourceFlags
from monitor.cli.setup import checked_bed
from monitor.config import Config, SourceConfig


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
        flag = next(iter(shared)).replace("_", "-")
        raise UsageError(f"--{flag} cannot say which source it is for; set it under [[sources]].")
    if not sources:
        raise UsageError(
            "There is no source of beats: give --serial PORT or --mqtt URL, or list [[sources]] in"
            " config.toml. `baromon demo` needs none."
        )
    return config.changed({"sources": sources}, "The flags of run")


def beds_of(config: Config) -> list[tuple[str, ...]]:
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


def make_source(source: SourceConfig, beds: tuple[str, ...], config: Config) -> Source:
    new_decoder = partial(LinesDecoder, parse_columns(source.columns), source.rr_unit)
    decoder = new_decoder()
    if source.serial:
        from drivers.serial_port import SerialSource

        return SerialSource(source.serial, beds[0], new_decoder, source.baud)
    from drivers.mqtt_source import MqttSource

    return MqttSource(make_broker(source.mqtt or "", config), config.live.monitor_id, decoder, beds)


def make_broker(url: str, config: Config) -> Broker:
    return Broker.from_url(url)
