import pytest

from drivers.model.records import Beat
from tests.support.beats import as_lines, simulated, with_no_reflex, write_table
from tests.support.phases import Page


@pytest.mark.parametrize("target", [10, 4])
def test_until_ends_a_run_when_the_target_is_reached_and_ready(baromon, cable, tmp_path, target):
    path = write_table(tmp_path / "a.csv", simulated(1500))
    last = baromon.json("replay", path, "--speed", "max", "--until", target)[-1]
    assert last["ready"]
    assert (
        0
        < last["time_s"]
        - next(t["reached_at_s"] for t in last["targets"] if t["delta_pct"] == target)
        < 150
    )
    live = baromon.start(
        "run", "--serial", cable.path, "--until", target, "--json", "--report", "live.html"
    )
    live.wait_for_error("is connected")
    cable.write(as_lines(simulated(last["beats"]["total"])))
    live.wait()
    assert "Ready" in Page(tmp_path / "live.html").text


def test_until_does_not_end_on_precision_without_coupling(baromon, tmp_path):
    pairs = zip(simulated(900, seed=1), simulated(900, seed=2, breathing_hz=0.33), strict=True)
    path = write_table(tmp_path / "a.csv", [Beat(a.rr_ms, b.sbp_mmhg, a.time_s) for a, b in pairs])
    last = baromon.json("replay", path, "--speed", "max", "--until", 10)[-1]
    assert (last["targets"][0]["reached"], last["beats"]["total"]) == (True, 900)


@pytest.mark.slow
def test_ring_rings_once_a_phase_and_goes_on(terminal):
    screen = terminal("demo", "--speed", 400, "--until", 10, "--ring")
    assert screen.wait()[0] == 0
    assert screen.raw.count(b"\a") == 2


def test_until_waits_while_the_interval_reaches_zero(data, baromon, tmp_path):
    (tmp_path / "marks.csv").write_text("350,600,tilt\n")
    (tmp_path / "config.toml").write_text("[precision]\nmax_interval_pct = 1e9\n")
    updates = baromon.json(
        "replay",
        data / "tilt/12726_beats.csv",
        "--markers",
        "marks.csv",
        "--speed",
        "max",
        "--until",
        10,
    )
    ready = [update for update in updates if update["type"] == "estimate" and update["ready"]]
    assert ready[0]["brs"]["ci95"][0] < 0 < ready[-1]["brs"]["ci95"][0]


def test_until_ends_on_a_low_gain_and_says_so(baromon, tmp_path):
    path = write_table(tmp_path / "a.csv", with_no_reflex(1500))
    last = baromon.json("replay", path, "--speed", "max", "--until", 10)[-1]
    assert last["outcome"] == "low"
    assert last["beats"]["total"] < 1000
    said = baromon("replay", path, "--speed", "max", "--until", 10).stdout
    assert "bed1: LOW. Enough is recorded" in said
    assert "Outcome for bed1: the gain is low" in said
    baromon("replay", path, "--speed", "max", "--until", 10, "--ring", status=0)


def test_a_table_of_files_has_the_bound_of_a_low_gain_and_not_its_slope(baromon, tmp_path):
    paths = [write_table(tmp_path / f"{name}.csv", with_no_reflex(1500)) for name in "ab"]
    [result] = baromon.json("analyze", paths[0])
    [row] = (line for line in baromon("analyze", *paths).stdout.splitlines() if "a.csv " in line)
    assert result["outcome"] == "low"
    assert result["causal"]["ci95"][1] <= float(row.split("<")[1].split()[0]) < 2.1
    assert f"{result['brs']['value']:.2f}" not in row
