"""`demo`, `run` and `replay`."""

from pathlib import Path

from drivers.simulator import lie_then_stand
from monitor.cli import setup, sources
from monitor.cli.flags import AnalysisFlags, LiveFlags, ReaderFlags, SourceFlags
from monitor.cli.session import Session
from monitor.config import Config
from replay.player import Player


def run_demo(beds: int, speed_text: str, live: LiveFlags, analysis: AnalysisFlags) -> None:
    speed = setup.parse_speed(speed_text)
    config = _for_playing(_with_live_flags(setup.configured(analysis), live), live, speed)
    stem = live.bed or "demo"
    names = [stem] if beds == 1 else [f"{stem}{number}" for number in range(1, beds + 1)]
    session = Session(config, live, f"SIMULATED {_pace(speed)}", is_replay=True)
    for name in names:
        session.open_bed(name, f"{live.subject} (simulated)" if live.subject else "simulated")
    session.run(
        [Player(lie_then_stand(config.seed + at), name, speed) for at, name in enumerate(names)]
    )


def run_replay(
    file: Path,
    speed_text: str,
    markers: Path | None,
    live: LiveFlags,
    analysis: AnalysisFlags,
    reader: ReaderFlags,
) -> None:
    speed = setup.parse_speed(speed_text)
    config = _for_playing(_with_live_flags(setup.configured(analysis), live), live, speed)
    bed = setup.checked_bed("bed1" if live.bed is None else live.bed)
    records = setup.open_recording(file, reader, markers)
    session = Session(config, live, f"REPLAY {_pace(speed)}", is_replay=True)
    session.open_bed(bed, live.subject)
    session.run([Player(records, bed, speed)])


def run_sources(flags: SourceFlags, live: LiveFlags, analysis: AnalysisFlags) -> None:
    config = sources.with_source_flags(setup.configured(analysis), flags, live)
    config = _with_live_flags(config, live)
    if config.live.publish is None:
        first_broker = next((source.mqtt for source in config.sources if source.mqtt), None)
        config = setup.with_flag(config, "--mqtt", "live.publish", first_broker)
    planned = list(zip(config.sources, sources.beds_of(config), strict=True))
    made = [sources.make_source(source, beds, config) for source, beds in planned]
    session = Session(config, live, "LIVE", is_replay=False)
    for source, beds in planned:
        for bed in beds:
            session.open_bed(bed, source.subject)
    session.run(made)


def _with_live_flags(config: Config, live: LiveFlags) -> Config:
    config = setup.with_flag(config, "--window", "window_minutes", live.window)
    return setup.with_flag(config, "--publish", "live.publish", live.publish)


def _for_playing(config: Config, live: LiveFlags, speed: float | None) -> Config:
    """The file's broker is for real beds: played beats reach one only by `--publish`."""
    silence_s = config.live.silence_s / min(speed or 1, 1)
    return config.changed({"live": {"publish": live.publish, "silence_s": silence_s}}, "--speed")


def _pace(speed: float | None) -> str:
    return "at full speed" if speed is None else f"x{speed:g}"
