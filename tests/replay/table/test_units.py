import json

import pytest

from tests.support.tables import BEATS, RR, SBP, TIME, assert_is_clean, moments, table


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


def test_heart_rate_stands_in_for_intervals_with_a_warning(read):
    recording = read(table("HR,SBP", 60_000 / RR, SBP))
    assert_is_clean(recording, has_times=False)
    assert "one bpm is" in recording.warnings[0]


@pytest.mark.parametrize(("name", "rr"), [("rr_ms", RR / 1000), ("rr_s", RR), ("rr_s", RR / 1000)])
def test_seconds_are_neither_read_as_ms_nor_scaled_twice(read, name, rr):
    assert_is_clean(read(table(f"time,{name},sbp", TIME, rr, SBP)))
