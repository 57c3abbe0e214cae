"""The layouts of devices."""

import numpy as np
import pytest
import wfdb

import monitor
import replay
from drivers.records import Marker, Note
from tests.support.beats import simulated

BEATS = simulated(200)
NOVA_PREAMBLE = (
    "NOVAScope : 20210222_V1.12\nSerial number : 1\nHardware config : Basic\n\n"
    'Measurement;Reference;Age(yrs);Height(cm);Physician\n"SECRET";;47;171;SECRET\n\n'
)


def others(recording):
    return [event for _, event in recording.events]


@pytest.mark.parametrize(
    ("name", "layout", "interval"),
    [
        ("beatscope.Txt", "BeatScope Easy", "pulse"),
        ("REC-001_100.csv", "Nexfin", "pulse"),
        ("eurobavar.txt", "EuroBaVar", None),
        ("plain.csv", "table", "ecg"),
    ],
)
def test_each_layout_gives_the_known_result_and_says_what_it_took(
    data, baromon, name, layout, interval
):
    path = data / "layouts" / name
    [result] = baromon.json("analyze", path, "--no-clean", "--lag", 1)
    assert (result["brs"]["segments"], result["interval"]) == (33, interval)
    assert result["brs"]["value"] == pytest.approx(4.469337, abs=1e-6)
    piped = baromon("beats", "-", stdin=path.read_bytes())
    [line] = piped.stderr.splitlines()
    assert layout in line
    assert "mmHg" in line
    assert "PRIVATE" not in piped.stdout + piped.stderr + str(result)


def test_nexfins_marker_file_is_found_beside_it(data):
    recording = replay.read(data / "layouts/REC-001_100.csv")
    [(index, marker)] = recording.events
    assert marker == Marker("stand")
    assert recording.time_s[index - 1] < 170 <= recording.time_s[index]


def test_beatscope_calibrations_are_flagged_and_its_own_markers_start_no_phase(tmp_path):
    rows, time_s = [], 0
    for at, beat in enumerate(BEATS):
        rr, sbp, dbp = (4095, 180, 20) if at == 100 else (beat.rr_ms, beat.sbp_mmhg, beat.dbp_mmhg)
        sbp = 0 if at < 2 else sbp
        marker = {50: "Physiocal OFF", 60: "RTF system started", 150: "stand"}.get(at, "")
        rows.append(f"10:{time_s // 60:02.0f}:{time_s % 60:06.3f};{sbp};{dbp};{rr};{marker};\n")
        time_s += 40 if at == 100 else rr / 1000
    path = tmp_path / "export.Txt"
    preamble = "BeatScope Easy - v02.10\n\nIdentification;Age (yrs)\nSECRET;47\n\n"
    header = (
        "Time (s);Systolic Pressure (mmHg);Diastolic Pressure (mmHg);Pulse Interval (ms);Markers;\n"
    )
    path.write_text(preamble + header + "".join(rows))
    recording = replay.read(path)
    assert others(recording) == [Note("Physiocal OFF"), Note("RTF system started"), Marker("stand")]
    assert monitor.analyze(recording, clean=False).beats.reasons == {"missing": 2, "calibration": 1}
    path.write_text(preamble)
    with pytest.raises(replay.InputError, match="column names") as refusal:
        replay.read(path)
    assert "SECRET" not in str(refusal.value)


def nova_signals(intervals_end):
    """Pressures are stamped at the pulse, a little after the R peak."""
    return {
        "RR-int(ms)": [(b.time_s + intervals_end * b.rr_ms / 1000, b.rr_ms) for b in BEATS],
        "IBI(ms)": [(b.time_s + 0.2, b.rr_ms + 5) for b in BEATS],
        "reSYS(mmHg)": [(b.time_s + 0.2, b.sbp_mmhg) for b in BEATS],
        "fiSYS(mmHg)": [(b.time_s + 0.2, b.sbp_mmhg + 10) for b in BEATS],
        "PhysioCalActive(bool)": [
            (b.time_s + 0.2, int(at in (30, 31))) for at, b in enumerate(BEATS)
        ],
    }


def assert_is_nova(recording):
    np.testing.assert_allclose(recording.rr_ms, [beat.rr_ms for beat in BEATS])
    np.testing.assert_allclose(recording.sbp_mmhg, [beat.sbp_mmhg for beat in BEATS])
    assert (recording.flags, recording.interval) == ({30: "calibration", 31: "calibration"}, "ecg")
    assert "SECRET" not in recording.description


@pytest.mark.parametrize("intervals_end", [False, True])
def test_a_nova_folder_is_joined_by_time(tmp_path, intervals_end):
    for name, values in nova_signals(intervals_end).items():
        rows = "".join(f"{time_s:.4f};{value};;;\n" for time_s, value in values)
        path = tmp_path / f"2026-01-05_09.30.00 {name.partition('(')[0]}.csv"
        path.write_text(f"{NOVA_PREAMBLE}Time(sec);{name};Marker;Region;\n{rows}")
    (tmp_path / "2026-01-05_09.30.00 Markers.csv").write_text(
        'Time;Label\n2;"BraCal: begin"\n90;"stand"\n'
    )
    recording = replay.read(tmp_path)
    assert_is_nova(recording)
    assert others(recording) == [Note("BraCal: begin"), Marker("stand")]
    assert replay.read(tmp_path, columns="sbp=fiSYS").sbp_mmhg[0] == BEATS[0].sbp_mmhg + 10


@pytest.mark.parametrize("intervals_end", [False, True])
def test_a_nova_table_whose_rows_are_parts_of_beats_is_joined_by_time(tmp_path, intervals_end):
    signals, rows = nova_signals(intervals_end), {}
    for at, values in enumerate(signals.values()):
        for time_s, value in values:
            rows.setdefault(round(time_s, 4), [""] * len(signals))[at] = str(value)
    lines = "".join(f"{time_s};{';'.join(cells)};;;\n" for time_s, cells in sorted(rows.items()))
    (tmp_path / "a.csv").write_text(
        f"{NOVA_PREAMBLE}Time(sec);{';'.join(signals)};Marker;Region;\n{lines}"
    )
    assert_is_nova(replay.read(tmp_path / "a.csv"))


@pytest.mark.parametrize("name", ["polar/noisy_rri.hrm", "polar/rest_rri.txt"])
def test_intervals_alone_are_read_and_brs_says_that_pressure_is_missing(data, name):
    lines = (data / name).read_text().rpartition("[HRData]")[2].split()
    recording = replay.read(data / name)
    np.testing.assert_array_equal(recording.rr_ms, np.array(lines, dtype=float))
    assert monitor.analyze(recording).reason == "no_pressure"


def test_a_polar_file_of_averaged_rates_is_refused(tmp_path):
    (tmp_path / "a.hrm").write_text("[Params]\nInterval=5\n\n[HRData]\n72\n73\n")
    with pytest.raises(replay.InputError, match="R-R mode"):
        replay.read(tmp_path / "a.hrm")


@pytest.mark.parametrize("name", ["nsr001.ecg", "nsr001.hea", "nsr001"])
def test_wfdb_annotations_give_the_intervals_of_the_text_file(data, name):
    recording = replay.read(data / "holter" / name)
    np.testing.assert_allclose(
        recording.rr_ms, 1000 * np.loadtxt(data / "holter/nsr001_rr_secs.txt")[1:]
    )


def test_intervals_beside_a_labelled_ectopic_or_across_noise_are_flagged(tmp_path):
    samples = np.array([100, 300, 350, 500, 640, 900, 1100])
    wfdb.wrann("r", "atr", samples, list("NN~NVNN"), fs=250, write_dir=str(tmp_path))
    recording = replay.read(tmp_path / "r.atr")
    assert list(recording.rr_ms) == [800, 800, 560, 1040, 800]
    assert recording.flags == {1: "device", 2: "ectopic", 3: "ectopic"}


def test_json_lines_with_two_subjects_are_refused(tmp_path):
    beat = '{"rr_ms": 800, "sbp_mmhg": 120}\n'
    (tmp_path / "a.jsonl").write_text(f'{{"subject": "A"}}\n{beat}{{"subject": "B"}}\n{beat}')
    with pytest.raises(replay.InputError, match="more than one subject"):
        replay.read(tmp_path / "a.jsonl")
