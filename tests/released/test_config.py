"""Each stored `config.toml` is the released file, with its example keys switched on."""

from operator import attrgetter

import pytest

import monitor
from tests.released.common import RELEASES, SECOND, STORED, stored_toml
from tests.support.command import wait_for

NOT_ANALYSIS = ("live", "mqtt", "limits", "sources")
EXAMPLES = ("phases.baseline", "pulse.site")  # their default is None

in_each_release = pytest.mark.parametrize("folder", RELEASES.values(), ids=RELEASES)


def analysis_settings(folder):
    return {k: v for k, v in stored_toml("config.toml", folder).items() if k not in NOT_ANALYSIS}


def flat(table):
    values = {}
    for name, value in table.items():
        is_section = isinstance(value, dict)
        values |= {f"{name}.{k}": v for k, v in value.items()} if is_section else {name: value}
    return values


def values_in(settings, keys):
    values = {key: attrgetter(key)(settings) for key in keys}
    return {k: list(v) if isinstance(v, tuple) else v for k, v in values.items()}


@in_each_release
def test_every_default_is_unchanged_but_the_coherence_limit(folder):
    defaults = flat(analysis_settings(folder)) | dict.fromkeys(EXAMPLES)
    if folder == STORED:
        defaults["comparison.min_coherence"] = "auto"
    assert values_in(monitor.Settings(), defaults) == defaults


@in_each_release
def test_every_setting_is_still_a_keyword(folder):
    given = flat(analysis_settings(folder))
    assert values_in(monitor.Settings(**analysis_settings(folder)), given) == given


def test_the_file_is_accepted_with_its_lsl_source(baromon):
    baromon("beats", STORED / "journal.csv", "--config", SECOND / "config.toml")


@pytest.mark.slow
@in_each_release
def test_run_accepts_the_file_and_listens_to_both_sources(baromon, cable, new_broker, folder):
    broker = new_broker("amqtt").start()
    text = (folder / "config.toml").read_text("utf-8")
    text = text.partition("[[sources]]\nlsl")[0]  # it would search the network
    text = text.replace("/dev/ttyUSB0", str(cable.path))
    text = text.replace("mqtt://localhost:1883", broker.url)
    (baromon.folder / "config.toml").write_text(text)
    (baromon.folder / "password.txt").write_text("example\n")
    live, sender = baromon.start("run", "--json"), broker.client()

    def both_have_beats():
        assert live.process.poll() is None, "".join(live.errors)
        cable.write(b"812,121\n")
        sender.publish("baromon/beds/bed2/beats", '{"rr_ms": 812, "sbp_mmhg": 121}')
        beds = {each["bed"] for each in live.objects(type="estimate") if each["beats"]["total"]}
        return beds == {"bed1", "bed2"}

    wait_for(both_have_beats)
    live.stop()
    assert live.objects(type="estimate", bed="bed1", subject="S07", monitor="lab-pc")
    assert {path.parent.name for path in baromon.folder.glob("journals/*/*.csv")} == {
        "bed1",
        "bed2",
    }
    assert (baromon.folder / "baromon.log").is_file()
