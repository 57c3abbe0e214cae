"""The live page: its server through the installed command, and the page itself in Chromium."""

import json
import re
import signal
import socket
from urllib.parse import urlsplit
from urllib.request import urlopen

import pytest

from tests.monitor.review.test_server import status_of
from tests.support import falls
from tests.support.beats import simulated, write_table
from tests.support.brokers import Client
from tests.support.browser import LiveTab, Tab
from tests.support.command import wait_for
from tests.support.plans import SHORT_SCREEN, address_of, states_in
from tests.support.ward import journals
from tests.support.waves import drawn

MARKUP = "<img src=x onerror=alert(1)>"


def frame_of(address, name="frame"):
    wait_for(lambda: status_of(address + "frame") == 200)
    with urlopen(address + name) as response:
        return json.load(response)


def test_only_the_page_itself_may_act(baromon, tmp_path):
    running = baromon.start("demo", "--web", "--json", "--plan", "rest")
    address = address_of(running)
    bed = wait_for(
        lambda: (bed := frame_of(address)["bed"]) and bed["plan"] and bed["traces"] and bed
    )
    act, parts = address + "act?bed=demo", urlsplit(address)
    note = json.dumps({"action": "note", "text": "one\x1b[2J", "recording": bed["recording"]})
    assert parts.hostname == "127.0.0.1"
    assert status_of(f"http://{parts.netloc}/{'x' * 32}/frame") == 403
    assert status_of(address + "frame", Host="other.test") == 403
    assert status_of(act, note, Origin="http://other.test") == 403
    assert status_of(act, note, **{"Content-Type": "text/plain"}) == 415
    assert status_of(act) == 404
    assert status_of(act, note.replace("note", "rm")) == 400
    assert status_of(act, note.replace(bed["recording"], "the last person's")) == 409
    assert status_of(act, note.replace('"note"', '"skip", "turn": 99')) == 409
    assert status_of(address + "report?bed=demo") == 409
    with socket.create_connection((parts.hostname, parts.port)) as stalled:  # a tab that hangs
        stalled.sendall(b"GET /")
        assert status_of(act, note) == 200
        running.wait_for_estimate(lambda each: each["beats"]["total"] > 5)
    assert [each["message"] for each in running.objects(code="note")] == ["Note: one [2J"]
    [kept] = tmp_path.glob("data/baromon/pages/*")
    assert kept.stat().st_mode & 0o077 == 0
    running.stop()
    kept.write_text(f"{parts.port} {parts.path[1:-1]} 1")  # as long after an orderly end
    assert parts.path not in address_of(baromon.start("demo", "--web"))


def text_of(report):
    return re.sub(r"<title>.*</title>|Read as: [^<]*", "", report).splitlines()


def test_a_whole_visit_with_a_reload_and_a_killed_monitor(baromon, browser, tmp_path):
    # The rest lasts 8 s at this speed, so it waits until the pages have loaded.
    (tmp_path / "p.toml").write_text(SHORT_SCREEN.replace("until =", "ask = true\nuntil ="))
    command = ["demo", "--plan=p.toml", "--web", "--speed=15", "--record=j", "--report=live.html"]
    running = baromon.start(*command, "--subject", MARKUP)
    address = address_of(running)
    tab, subject = LiveTab(browser, address), LiveTab(browser, address + "subject.html#demo")
    page = tab.page
    tab.shows("#place", MARKUP)
    page.fill("#words", MARKUP)
    page.click("text=Add a note")
    tab.shows("#notices", f"Note: {MARKUP}")
    subject.shows("#told", "breathe normally")
    tab.begin("rest")
    subject.shows("#told", "Lie <b>still</b>.")
    page.wait_for_selector(".bands .event")

    with subject.glimpses("#dial.out #pacer"):
        tab.begin("Deep breathing")
    page.reload()
    tab.shows("#notices", "Step 2 began: Deep breathing")
    with subject.glimpses("#level.held"):
        tab.begin("Valsalva")
    assert not re.search(r"BRS|bpm|ratio", subject.page.content())
    tab.shows("#step", "attempt 2 (1 of 2 usable)")

    running.kill()
    page.wait_for_selector("#lost", timeout=3000)
    assert not re.search(r"\d", page.inner_text("body"))
    subject.shows("#lost", "not answering")
    running = baromon.start(*command, "--subject", MARKUP)
    tab.shows("#step", "attempt 2 (1 of 2 usable)")
    assert page.is_hidden("#lost")
    tab.begin("Valsalva")
    tab.begin("Standing")
    tab.shows("#ended", "The run has ended")
    tab.shows("#phases", "standing")

    [journal] = journals(tmp_path / "j")
    departures = [each.words for each in states_in(journal) if each.departs]
    assert departures == ["The monitor was restarted at step 3 (Valsalva)."]
    with page.expect_popup() as opened:
        page.click("#report")
    assert departures[0] in opened.value.inner_text("body")
    with urlopen(address + "report?bed=demo") as response:
        from_page = response.read().decode()
    review = Tab(browser, address + "review?bed=demo")
    assert review.texts("#name") == [journal.name]
    assert review.texts(".attempt .name")[-1].startswith("Standing")
    assert all(url.startswith(address) for url in tab.fetched + subject.fetched)
    assert tab.faults == subject.faults == []
    page.click("#leave")
    running.wait()

    baromon("analyze", journal, "--phases", "--report", "analysed.html")
    analysed = text_of((tmp_path / "analysed.html").read_text())
    assert text_of(from_page) == analysed
    assert text_of((tmp_path / "live.html").read_text()) == analysed


def test_a_frozen_monitor_shows_no_number_until_it_is_back(baromon, browser):
    running = baromon.start("demo", "--web", "--speed", "10")
    tab = LiveTab(browser, address_of(running))
    tab.shows("#vitals", "mmHg")
    running.process.send_signal(signal.SIGSTOP)
    tab.page.wait_for_selector("#lost", timeout=3000)
    assert not re.search(r"\d", tab.page.inner_text("body"))
    running.process.send_signal(signal.SIGCONT)
    tab.page.wait_for_selector("#brs")


def test_a_ward_at_the_width_of_a_tablet(baromon, browser):
    running = baromon.start("demo", "--web", "--json", "--beds", 3, "--speed", 10)
    tab = LiveTab(browser, address_of(running), width=768)
    tab.page.click("#ward >> text=demo2")
    tab.shows("#place", "demo2")
    tab.page.fill("#words", "cold pressor")
    tab.page.click("text=Start a phase")
    assert running.wait_for_notice("cold pressor")["bed"] == "demo2"
    assert tab.page.evaluate("document.documentElement.scrollWidth") <= 768
    tab.page.on("dialog", lambda dialog: dialog.accept())
    tab.page.click("#end")
    tab.shows("#ended", "Nothing was recorded")
    with tab.page.expect_popup() as opened:
        tab.page.click("#report")
    assert "cold pressor" in opened.value.inner_text("body")
    running.stop()


def test_a_replay_shows_its_fall_and_the_commands_own_numbers(baromon, browser, tmp_path):
    faint = falls.with_a_fall(simulated(350), 150, 0.5, 20, slowing=1.4)
    write_table(tmp_path / "a.csv", [beat for beat in faint if beat.time_s < 200])
    running = baromon.start("replay", "a.csv", "--web", "--json", "--plan", "rest", "--speed", 15)
    tab = LiveTab(browser, address_of(running))
    tab.shows("#alarms", "PRESSURE FALL on bed1")
    tab.shows("#status", "STOPPED")
    tab.shows("#ended", "The run has ended")
    brs = running.objects(type="estimate")[-1]["brs"]
    tab.shows("#brs", f"{brs['value']:.1f}")
    tab.shows("#facts", "{:.1f} to {:.1f}".format(*brs["ci95"]))
    running.stop()


@pytest.mark.slow
def test_watch_has_a_page_that_changes_nothing(baromon, browser, new_broker):
    url = new_broker("amqtt").start().url
    address = address_of(baromon.start("watch", url, "--web"))
    demo = baromon.start("demo", "--publish", url, "--speed", 20)
    tab = LiveTab(browser, address)
    tab.shows("#state", "READY")
    assert tab.page.is_hidden("#entries")
    assert status_of(address + "act?bed=demo", '{"action": "leave"}') == 409
    demo.kill()
    tab.shows("#state", "STALE")
    assert not re.search(r"\d", tab.page.inner_text("#vitals"))
    assert tab.faults == []


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "shown"), [((), None), (("--airway-gain", 100), 42)])
def test_the_gauge_follows_a_devices_newest_samples_only_in_a_known_unit(
    baromon, new_broker, flags, shown
):
    broker = new_broker("amqtt").start()
    running = baromon.start("run", "--mqtt", broker.url, "--web", "--json", *flags)
    address, sender = address_of(running), Client(broker.port, ())
    running.wait_for_error("is connected")
    ecg, pressure = drawn(simulated(40), 250, 250)
    for second in range(30):
        waves = (each[250 * second : 250 * (second + 1)].tolist() for each in (ecg, pressure))
        block = dict(zip(("ecg_mv", "pressure_mmhg"), waves, strict=True))
        block |= {"fs_hz": 250, "airway": [0.42 * (second == 29)] * 250, "seq": second}
        sender.publish("baromon/beds/a/samples", json.dumps(block))
    sender.close()
    running.wait_for_estimate(lambda each: each["beats"]["total"] > 20)
    frame = frame_of(address)
    cue = json.dumps({"action": "valsalva", "recording": frame["bed"]["recording"]})
    assert status_of(address + "act?bed=a", cue) == 200
    assert frame["lacks_unit"] == (shown is None)
    told = wait_for(lambda: (each := frame_of(address, "subject"))["airway"] == shown and each, 3)
    assert told["words"] == "Get ready"
