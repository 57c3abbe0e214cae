"""Tables as people save them: the clean file's beats, or a message that names the cause."""

import gzip
import json
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

import monitor
import replay
from monitor import Gap
from replay import InputError
from tests.support.beats import last_estimate, simulated

BEATS = simulated(200)
TIME, RR, SBP = (
    np.array([getattr(b, name) for b in BEATS]) for name in ("time_s", "rr_ms", "sbp_mmhg")
)
START = datetime(2026, 1, 5, 23, 58, 30)
RAW = {"lag": 1, "clean": False}


def table(header, *columns, separator=",", end="\n"):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return end.join([*([header] if header else []), *rows]) + end


def moments(form):
    return [(START + timedelta(seconds=time_s)).strftime(form) for time_s in TIME]


CLEAN = table("time_s,rr_ms,sbp_mmhg", TIME, RR, SBP)


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "recording"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return replay.read(path, **options)

    return read_content


def assert_is_clean(recording, has_times=True):
    np.testing.assert_allclose(recording.rr_ms, RR)
    np.testing.assert_allclose(recording.sbp_mmhg, SBP, rtol=1e-5)
    if has_times:
        np.testing.assert_allclose(recording.time_s, TIME, atol=2e-3)
    assert monitor.analyze(recording).input.gaps == 0


@given(
    separator=st.sampled_from([",", ";", "\t", " ", "   ", ", "]),
    decimal_comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    names=st.sampled_from(
        ["Time RR SBP", "t rri sap", "TIME(s) IBI(ms) Sys[mmHg]", "time PI systolic", ""]
    ),
    title=st.sampled_from(["", "Messung Müller", "# exported 2026"]),
    in_seconds=st.booleans(),
    zipped=st.booleans(),
)
def test_any_ordinary_saving_reads_the_same(
    read, separator, decimal_comma, encoding, end, names, title, in_seconds, zipped
):
    rr = RR / 1000 if in_seconds and "(ms)" not in names else RR
    text = table(separator.join(names.split()), TIME, rr, SBP, separator=separator, end=end)
    if decimal_comma and "," not in separator:
        text = text.replace(".", ",")
    content = ((title and title + end) + text).encode(encoding)
    assert_is_clean(read(gzip.compress(content) if zipped else content))


@pytest.mark.parametrize(
    "text",
    [
        table("Time,Pulse Interval,Systolic\ns,ms,mmHg", TIME, RR, SBP),
        table("time_s,rr_ms,sbp_mmhg\ns,ms,-", TIME, RR, SBP),
        table("sbp,beat,rr,time", SBP, range(1, 201), RR, TIME),
        table("time,rr,sbp (kPa)", TIME, RR, SBP / 7.50062),
        table("time_ms,rr,sbp", TIME * 1000, RR, SBP),
        table("time,rr,sbp", moments("%H:%M:%S.%f"), RR, SBP),
        table("time,rr,sbp", moments("%Y-%m-%dT%H:%M:%S.%f"), RR, SBP),
        table("time,rr,sbp", moments("%d/%m/%Y %I:%M:%S.%f %p"), RR, SBP),
        table("time,rr,sbp", TIME + 1.8e9, RR, SBP),
        table("time,rr,sbp", TIME[::-1], RR[::-1], SBP[::-1]),
        "".join(
            json.dumps({"t": t, "RR": r, "SAP": s}) + "\n"
            for t, r, s in zip(TIME, RR, SBP, strict=True)
        ),
        "".join(
            json.dumps({"time_s": b.time_s, "rr_ms": b.rr_ms, "sbp_mmhg": b.sbp_mmhg}) + "\n"
            for b in BEATS
        ),
    ],
    ids=lambda text: text[:45],
)
def test_names_units_and_times_are_understood(read, text):
    assert_is_clean(read(text))


def test_intervals_that_end_at_their_rows_time_meet_the_right_pressure(read):
    recording = read(table("time,rr,sbp", TIME[1:], RR[:-1], SBP[1:]))
    assert "end at their row's time" in recording.description
    np.testing.assert_allclose(recording.rr_ms[1:], RR[1:-1])
    np.testing.assert_allclose(recording.sbp_mmhg[1:], SBP[1:-1])
    by_row = read(table("time,rr,sbp", TIME + RR / 1000, RR, SBP), align="row")
    assert_is_clean(by_row)


def test_heart_rate_stands_in_for_intervals_with_a_warning(read):
    recording = read(table("HR,SBP", 60_000 / RR, SBP))
    assert_is_clean(recording, has_times=False)
    assert "one bpm is" in recording.warnings[0]


@pytest.mark.parametrize("blank", ["", "NaN", "-", "--", "NA", "#N/A", "0"])
def test_a_missing_first_value_shifts_nothing(read, blank):
    recording = read(table("rr,sbp", [blank, *RR[1:]], SBP))
    assert np.isnan(recording.rr_ms[0])
    np.testing.assert_allclose(recording.rr_ms[1:], RR[1:])
    np.testing.assert_allclose(recording.sbp_mmhg, SBP)


@pytest.mark.parametrize(("name", "rr"), [("rr_ms", RR / 1000), ("rr_s", RR), ("rr_s", RR / 1000)])
def test_seconds_are_neither_read_as_ms_nor_scaled_twice(read, name, rr):
    assert_is_clean(read(table(f"time,{name},sbp", TIME, rr, SBP)))


def test_sample_numbers_are_not_taken_for_times(read):
    samples = np.round(TIME * 500).astype(int)
    assert_is_clean(read(table("time,rr_ms,sbp", samples, RR, SBP)))
    unsure = table("time,rr,sbp", samples, RR, SBP)
    with pytest.raises(InputError, match="--fs"):
        read(unsure)
    assert_is_clean(read(unsure, fs_hz=500))


def test_the_neighbours_of_deleted_rows_do_not_pair(read):
    kept = np.delete(np.arange(200), [50, 51, 120])
    result = monitor.analyze(read(table("time,rr,sbp", TIME[kept], RR[kept], SBP[kept])), **RAW)
    pieces = [*BEATS[:50], Gap(), *BEATS[52:120], Gap(), *BEATS[121:]]
    assert result.input.gaps == 2
    assert result.brs == last_estimate(pieces, **RAW).brs


def test_a_cuff_pressure_held_for_minutes_gives_no_estimate(read):
    result = monitor.analyze(read(table("rr,sbp", RR, np.repeat([121, 135], 100))))
    assert (result.brs, result.reason) == (None, "flat_pressure")


def test_a_row_written_twice_counts_once(read):
    rows = np.insert(np.arange(200), 80, 80)
    result = monitor.analyze(read(table("time,rr,sbp", TIME[rows], RR[rows], SBP[rows])), **RAW)
    assert (result.input.duplicates, result.brs) == (1, last_estimate(BEATS, **RAW).brs)


def test_two_beats_with_one_time_stamp_do_not_pair(read):
    times = TIME.copy()
    times[81] = times[80]
    result = monitor.analyze(read(table("time,rr,sbp", times, RR, SBP)), **RAW)
    assert (
        result.brs == last_estimate([*BEATS[:81], Gap(), BEATS[81], Gap(), *BEATS[82:]], **RAW).brs
    )


@pytest.mark.parametrize(
    ("text", "fix", "options"),
    [
        (table("a,b", RR, SBP), "--columns", {"columns": "rr=a,sbp=2"}),
        (table("rr,sbp,sys", RR, SBP, SBP + 9), "--columns sbp=", {"columns": {"sbp": 2}}),
        (table("", RR, SBP, SBP + 3), "--columns", {"columns": "rr=1,sbp=2"}),
        (table("rr,sbp", RR, SBP / 7.50062), "--sbp-unit", {"sbp_unit": "kpa"}),
        (table("rr (samples),sbp", RR / 2, SBP), "--fs", {"fs_hz": 500}),
        (table("time,rr,sbp", np.arange(200) / 4, RR, SBP), "time=none", {"columns": "time=none"}),
        (
            table("subject,rr,sbp", ["A", "B"] * 100, RR, SBP),
            "subject=none",
            {"columns": "subject=none"},
        ),
    ],
    ids=lambda value: str(value)[:20],
)
def test_doubt_is_refused_with_the_option_that_settles_it(read, text, fix, options):
    with pytest.raises(InputError, match=fix):
        read(text)
    assert_is_clean(read(text, **options), has_times=False)


def test_commas_as_both_separator_and_decimal_mark_are_refused(read):
    with pytest.raises(InputError, match="decimal mark"):
        read(CLEAN.replace(".", ","))


@pytest.mark.parametrize(
    ("content", "limit"),
    [("1" * 70_000, "65,536 characters"), ("1," * 1500 + "1\n", "limit of 1,000")],
    ids=["line", "columns"],
)
def test_input_past_a_limit_is_refused(read, content, limit):
    with pytest.raises(InputError, match=limit):
        read(content)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**31 + 1)
    with pytest.raises(InputError, match="2 GiB"):
        replay.read(tmp_path / "huge.csv")


@given(cut=st.integers(0, len(CLEAN)), junk=st.binary(max_size=30), zipped=st.booleans())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(read, cut, junk, zipped):
    content = gzip.compress(CLEAN.encode(), mtime=0) if zipped else CLEAN.encode()
    try:
        result = monitor.analyze(read(content[:cut] + junk + content[cut + 5 :]))
    except InputError as error:
        message = str(error)
    else:
        message = result.message
    assert message.isprintable()


def test_a_workbook_is_read_from_its_one_sheet_of_beats(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet("Beats")
    for row in (["Tilt test"], [], ["Time", "RR (ms)", "SBP"]):
        sheet.append(row)
    for beat in BEATS:
        sheet.append([START + timedelta(seconds=beat.time_s), beat.rr_ms, beat.sbp_mmhg])
    book.save(tmp_path / "one.xlsx")
    assert_is_clean(replay.read(tmp_path / "one.xlsx"))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(InputError, match=r"sheets 2, 3 .* --sheet"):
        replay.read(tmp_path / "two.xlsx")
    assert_is_clean(replay.read(tmp_path / "two.xlsx", sheet="beats"))


@pytest.mark.parametrize(
    "text",
    [
        "start_s,end_s,label\n10,60,lying\n90,150,standing\n",
        "who;label;end;start\nJ;lying;60;10\nJ;standing;150;90\n",
        "0:10\t1:00\tlying\n1:30\t2:30\tstanding\n",
        "10 s,60 s,lying\n90 s,150 s,standing\n",
    ],
)
def test_a_marker_file_places_phases_and_the_time_between_them(read, tmp_path, text):
    (tmp_path / "marks").write_text(text)
    events = read(CLEAN, markers=tmp_path / "marks").events
    assert [marker.label for _, marker in events] == [None, "lying", None, "standing", None]
    assert [index for index, _ in events] == list(np.searchsorted(TIME, [0, 10, 60, 90, 150]))


def test_markers_that_miss_the_recording_or_need_a_code_page_get_a_warning(read, tmp_path):
    (tmp_path / "marks").write_bytes("10,наклон\n9000,late\n".encode("cp1251"))
    late, code_page = read(CLEAN, markers=tmp_path / "marks").warnings
    assert "after the last beat" in late
    assert "--encoding" in code_page
    assert read(CLEAN, markers=tmp_path / "marks", encoding="cp1251").events[0][1].label == "наклон"


@pytest.mark.parametrize(
    ("markers", "cause"),
    [("23:59,lying\n", "time of day or minutes"), ("beat,label\n1,lying\n", "counts beats")],
)
def test_markers_on_a_doubtful_clock_are_refused(read, tmp_path, markers, cause):
    (tmp_path / "marks").write_text(markers)
    with pytest.raises(InputError, match=cause):
        read(table("time,rr,sbp", moments("%H:%M:%S.%f"), RR, SBP), markers=tmp_path / "marks")


def test_swapped_pressures_and_two_ids_are_refused(read):
    with pytest.raises(InputError, match="sbp=3"):
        read(table("rr,sbp,dbp", RR, SBP - 45, SBP))
    with pytest.raises(InputError, match="more than one subject"):
        read(table("ID,rr,sbp", np.repeat(["S1", "S2"], 100), RR, SBP))
    assert_is_clean(read(table("ID,rr,sbp", range(200), RR, SBP)), has_times=False)


def test_a_labs_own_column_of_artifacts_is_honoured(read):
    assert list(read(table("rr,sbp,Artifact", RR, SBP, ["0"] * 198 + ["1", "x"])).flags) == [
        198,
        199,
    ]


def test_a_resampled_table_or_a_low_nameless_pressure_gets_a_warning(read):
    grid = np.arange(0, TIME[-1], 0.25)
    smooth = (CubicSpline(TIME, series)(grid) for series in (RR, SBP))
    assert "resampled" in read(table("rr,sbp", *smooth)).warnings[0]
    assert "check that it is systolic" in read(table("", RR, SBP - 60)).warnings[0]
    assert read(table("", RR, SBP)).warnings == []
