"""Each refusal that advises an option: provoked, obeyed, and checked against the true beats."""

import io

import numpy as np
import openpyxl
import pytest

from replay import InputError
from tests.support.tables import RR, SBP, TIME, table

COUNT = np.arange(200)
STEPS = np.round(RR / 4)  # at 250 Hz
PEAKS = np.cumsum(STEPS) - STEPS
SAMPLES = {"rr_unit": "samples", "fs_hz": 250}
SECONDS = np.arange(2000) / 100
PHASE = SECONDS % 0.8
WAVE = np.round(80 + 40 * (PHASE / 0.12) ** 2 * np.exp(2 - 2 * PHASE / 0.12), 3)


def obey(read, content, advice, options, before=None):
    with pytest.raises(InputError) as refusal:
        read(content, **(before or {}))
    assert advice in str(refusal.value)
    return read(content, **options)


BEAT_CASES = {
    "unknown names": (table("a,b,c", COUNT, RR, SBP), "rr=2,sbp=3", {"columns": "rr=2,sbp=3"}),
    "no intervals": (table("a,b,sbp", COUNT, RR, SBP), "rr=2,sbp=3", {"columns": "rr=2,sbp=3"}),
    "two intervals": (table("rr,rri,sbp", RR + 9, RR, SBP), "rr=2", {"columns": "rr=2"}),
    "two pressures": (table("rr,sbp,sys", RR, SBP + 9, SBP), "sbp=3", {"columns": "sbp=3"}),
    "odd column": (table("", SBP / 9, RR, SBP), "rr=2,sbp=3", {"columns": "rr=2,sbp=3"}),
    "two bare intervals": (table("", RR + 9, RR, SBP), "rr=2,sbp=3", {"columns": "rr=2,sbp=3"}),
    "two bare pressures": (table("", SBP + 3, RR, SBP), "rr=2,sbp=3", {"columns": "rr=2,sbp=3"}),
    "swapped": (table("rr,sbp,dbp", RR, SBP - 45, SBP), "sbp=3", {"columns": "sbp=3"}),
    "kPa": (table("rr,sbp", RR, SBP / 7.50062), "--sbp-unit kpa", {"sbp_unit": "kpa"}),
    "counted intervals": (table("rr (samples),sbp", STEPS, SBP), "--fs", {"fs_hz": 250}),
    "counted times": (table("sample,sbp", PEAKS, SBP), "--fs", {"fs_hz": 250}),
    "times that count": (table("time,sbp", PEAKS, SBP), "--fs", {"fs_hz": 250}),
    "one unit": (table("time,rr,sbp", PEAKS, STEPS, SBP), "--rr-unit samples --fs", SAMPLES),
    "odd pace": (table("time,rr,sbp", PEAKS, RR, SBP), "--fs", {"fs_hz": 250}),
    "even times": (table("time,rr,sbp", COUNT, RR, SBP), "time=none", {"columns": "time=none"}),
    "wrong times": (table("time,rr,sbp", TIME * 7, RR, SBP), "time=none", {"columns": "time=none"}),
    "counted beats": (table("time,x,sbp", COUNT, RR, SBP), "rr=NAME", {"columns": "rr=x"}),
    "subjects": (
        table("ID,rr,sbp", COUNT // 100, RR, SBP),
        "subject=none",
        {"columns": "subject=none"},
    ),
    "text": (
        table("rr,sbp,x", RR, ["high"] * 200, SBP),
        "other columns with --columns",
        {"columns": "sbp=x"},
    ),
}


@pytest.mark.parametrize("case", BEAT_CASES)
def test_advice_on_beats(read, case):
    content, advice, options = BEAT_CASES[case]
    if case == "counted beats":  # the times are refused in their turn
        recording = obey(read, content, "time=none", {"columns": "rr=x,time=none"}, options)
        with pytest.raises(InputError, match=advice):
            read(content)
    else:
        recording = obey(read, content, advice, options)
    np.testing.assert_allclose(recording.rr_ms[:199], RR[:199], atol=2.01)
    np.testing.assert_allclose(recording.sbp_mmhg, SBP, rtol=1e-5)


NO_TIMES = {"columns": "time=none"}
WAVE_CASES = {
    "no rate": (table("abp", WAVE), "--fs", {"fs_hz": 100}),
    "volts": (table("time,abp", SECONDS, WAVE / 100), "--gain", {"gain": 100}),
    "--fs is wrong": (table("time,abp", SECONDS, WAVE), "leave --fs out", {}, {"fs_hz": 50}),
    "times are wrong": (
        table("", SECONDS / 2, WAVE),
        "time=none",
        NO_TIMES | {"fs_hz": 100},
        {"fs_hz": 100},
    ),
    "header is wrong": (table("fs=50\ntime,abp", SECONDS, WAVE), "--fs 100", {"fs_hz": 100}),
    "header is right": (table("fs=100\ntime,abp", SECONDS / 2, WAVE), "time=none", NO_TIMES),
    "called systolic": (
        table("time,Sys BP", SECONDS, WAVE),
        "pressure=2",
        {"columns": "pressure=2"},
        {"columns": "sbp=2"},
    ),
}


@pytest.mark.parametrize("case", WAVE_CASES)
def test_advice_on_samples(read, case):
    recording = obey(read, *WAVE_CASES[case])
    assert "with no ECG" in recording.description
    assert len(recording) > 15
    assert np.nanmedian(recording.rr_ms) == pytest.approx(800, abs=1)
    assert np.nanmedian(recording.sbp_mmhg) == pytest.approx(120, abs=1)


def test_advice_on_sheets(read):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for sheet, shift in ((book.active, 9), (book.create_sheet(), 0)):
        for row in [("rr", "sbp"), *zip(RR + shift, SBP, strict=True)]:
            sheet.append(row)
    book.save(saved)
    for before in ({}, {"sheet": "3"}):
        recording = obey(read, saved.getvalue(), "--sheet", {"sheet": "2"}, before)
        np.testing.assert_allclose(recording.rr_ms, RR)
