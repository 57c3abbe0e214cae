import signal
import time

import pytest

from tests.support import falls
from tests.support.beats import as_lines, simulated, write_table
from tests.support.command import wait_for


@pytest.fixture
def bedside(terminal, cable):
    screen = terminal("run", "--serial", cable.path)
    screen.wait_for("No beats so far")
    return screen


def feed(screen, cable, beats):
    # The port's input is cleared as it opens, so a note shows when it is safe to begin.
    def is_heard():
        cable.write(b'{"note": "hello"}\n')
        return "hello" in screen.text()

    wait_for(is_heard)
    cable.write(as_lines(beats))


def test_everything_fits_80_by_24(terminal):
    text = terminal("demo", "--speed", 40).wait_for("READY", "precision reached")
    for part in (
        *("SIMULATED", "ms/mmHg", "95% confidence interval", "Reflex: yes", "Causal gain", "██"),
        *("SBP", "RR", "━", "Pairs and fit", "BRS trend"),
        *("Signal ok", "m marker", "q quit", "Not a medical device"),
    ):
        assert part in text


@pytest.mark.slow
def test_a_value_goes_visibly_stale_when_beats_stop(bedside, cable):
    feed(bedside, cable, simulated(400))
    text = bedside.wait_for("STALE", "No signal", "Signal lost: no beat for 5 s")
    number = "".join(line[:28] for line in text.splitlines()[3:8])
    assert set(number) == {"░", " "}
    assert "READY" not in text


def test_a_garbled_line_is_shown(bedside, cable):
    feed(bedside, cable, simulated(20))
    cable.write(b"8\x0012,1\n" * 3)
    assert "Skipped garbled input" in bedside.wait_for("3 garbled")


def test_a_marker_is_typed_and_stays_text(bedside):
    bedside.press("mq[/x] [red]upp\x7f\r")
    assert "bed1 · q[/x] [red]up" in bedside.wait_for("Phase started: q[/x] [red]up.")


def test_help_opens_and_any_key_closes_it(bedside):
    bedside.press("?")
    assert "not a medical device" in bedside.wait_for("covers sampling error")
    bedside.press(" ")
    bedside.wait_for("BRS: no estimate")


@pytest.mark.slow
def test_it_survives_any_size_and_uses_a_large_one(terminal):
    screen = terminal("demo", "--speed", 10)
    screen.wait_for("95% confidence interval")
    for size in ((20, 5), (51, 19), (160, 50)):
        screen.resize(*size)
        text = screen.wait_for("SIMULATED", "1 monitor")
    text = screen.wait_for("last 90 s", "q quit")
    assert "q quit" in text.splitlines()[49]


@pytest.mark.slow
@pytest.mark.parametrize("how", ["q", signal.SIGINT, signal.SIGTERM])
def test_leaving_restores_the_terminal_and_prints_a_summary(terminal, how):
    screen = terminal("demo", "--speed", 30)
    screen.wait_for("95% confidence interval")
    screen.press(how) if how == "q" else screen.process.send_signal(how)
    status, after = screen.wait()
    assert status == 0
    assert screen.mode() == screen.mode_before
    assert not screen.screen.cursor.hidden
    assert "95% confidence interval" in after


def test_a_missing_port_is_on_the_screen(terminal):
    assert "baromon ports" in terminal("run", "--serial", "ttyNone").wait_for("does not exist")


def test_a_page_compares_the_methods(terminal):
    screen = terminal("demo", "--speed", 15, "--estimator", "sequences/quantile")
    screen.wait_for("sequences/quantile")
    screen.press("2")
    text = screen.wait_for("by beat pairs", "Sequences", "Ramps", "press 2 again")
    assert "…" not in text
    wait_for(lambda: "Quantile " in screen.text() or screen.press("2") or time.sleep(0.3))


@pytest.mark.slow
def test_a_demo_pauses_speeds_up_and_then_waits_for_whoever_pressed_a_key(terminal):
    screen = terminal("demo", "--speed", 64)
    screen.wait_for("SIMULATED x64", "Signal ok")
    screen.press("p")
    screen.wait_for("PAUSED")
    time.sleep(1)
    header = screen.text().splitlines()[0]
    time.sleep(1)
    assert screen.text().splitlines()[0] == header
    screen.press("++-+p")
    screen.wait_for("SIMULATED x256")
    screen.wait_for("The run has ended")
    screen.press("3")
    assert screen.wait_for("ratio to baseline").count("\nstanding ") == 1
    screen.press("q\r")
    status, after = screen.wait()
    assert status == 0
    assert max(map(len, after[after.index("  Phase") :].splitlines())) <= 80


@pytest.mark.slow
def test_a_fall_rings_and_an_unattended_replay_ends_by_itself(terminal, tmp_path):
    faint = falls.with_a_fall(simulated(250), 100, 0.5, 20, slowing=1.4)
    screen = terminal("replay", write_table(tmp_path / "faint.csv", faint), "--speed", 60)
    screen.wait_for("PRESSURE FALL")
    assert screen.wait()[0] == 0
    assert screen.raw.count(b"\a") == 1
