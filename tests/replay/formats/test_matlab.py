import io

import numpy as np
import pytest
from scipy.io import savemat

from replay import InputError
from tests.support.binary import (
    AIRWAY,
    BEATS,
    ECG,
    PRESSURE,
    SYSTOLIC,
    TIME,
    advised_columns,
    assert_true_beats,
    gaps,
    marked,
    save_hdf5_mat,
)
from tests.support.reading import read_as_command

RR, SBP = np.array([(beat.rr_ms, beat.sbp_mmhg) for beat in BEATS]).T
BOTH = np.column_stack((PRESSURE, ECG))


@pytest.fixture
def mat(tmp_path):
    def save(variables, level="5"):
        path = tmp_path / "a.mat"
        if level == "7.3":
            save_hdf5_mat(path, variables)
        else:
            savemat(path, variables, format=level, do_compression=True)
        return path

    return save


@pytest.mark.parametrize(
    ("variables", "level"),
    [
        ({"a": ECG, "b": PRESSURE, "Fs": 250.0}, "4"),
        ({"SECRET": {"x": BOTH, "dt": 0.004, "name": "SECRET"}}, "5"),
        ({"SECRET": {"x": BOTH, "t": TIME, "name": "SECRET"}}, "7.3"),
        ({"data": BOTH, "isi": 4, "isi_units": "ms", "labels": ["Tryk", "Ch 2"]}, "5"),
        ({"ecg": ECG, "fs_ecg": 250, "bp": PRESSURE[::2], "fs_bp": 125}, "5"),
        (
            {
                "t": TIME,
                "ECG": ECG,
                "P": PRESSURE,
                "P_filt": PRESSURE - 5,
                "BP": SYSTOLIC,
                "dt": 0.1,
            },
            "5",
        ),
        ({"ECG": ECG, "BP": PRESSURE, "fs": 250, "RR": RR + 50, "SBP": SBP}, "5"),
    ],
)
def test_waves_however_they_were_saved(mat, variables, level):
    assert_true_beats(read_as_command(mat(variables, level)))


@pytest.mark.parametrize("level", ["4", "5", "7.3"])
@pytest.mark.parametrize(
    "variables", [{"RR": RR, "SBP": SBP, "fs": 1000.0}, {"SECRET": np.array([RR / 1000, SBP])}]
)
def test_beats(mat, variables, level):
    recording = read_as_command(mat(variables, level))
    np.testing.assert_allclose([recording.rr_ms, recording.sbp_mmhg], [RR, SBP])
    assert "SECRET" not in repr(vars(recording))


@pytest.mark.parametrize(
    ("variables", "advice", "options"),
    [
        ({"x": BOTH}, "--fs", {"fs_hz": 250}),
        ({"x": BOTH, "time": TIME * 1000}, "--fs", {"fs_hz": 250}),
        ({"ECG": ECG, "BP": PRESSURE / 100, "fs": 250}, "--gain", {"gain": 100}),
        ({"x": BOTH / 100}, "--fs", {"fs_hz": 250, "gain": 100}),
    ],
)
def test_advice_about_waves_works(mat, variables, advice, options):
    with pytest.raises(InputError, match=advice):
        read_as_command(mat(variables))
    assert_true_beats(read_as_command(mat(variables), **options))


def test_of_two_recordings_the_chosen_pressure_gets_its_own_ecg(mat):
    other = {"ECG": np.roll(ECG, 3000) * 1.0, "BP": np.roll(PRESSURE, 3000) + 30}
    path = mat({"SECRET": other, "b": {"ECG": ECG, "BP": PRESSURE}, "fs": 250})
    with pytest.raises(InputError, match="could be the pressure") as error:
        read_as_command(path)
    assert "SECRET" not in str(error.value)
    assert len(read_as_command(path, columns=advised_columns(error))) > 25
    assert_true_beats(read_as_command(path, columns="pressure=4"))


def test_one_of_two_sets_of_beats_is_chosen(mat):
    path = mat({"SECRET": {"RR": RR, "SBP": SBP}, "tilt": {"RR": RR - 100, "SBP": SBP}})
    with pytest.raises(InputError, match="--sheet 1") as error:
        read_as_command(path)
    assert "SECRET" not in str(error.value)
    np.testing.assert_allclose(read_as_command(path, sheet="1").rr_ms, RR)
    np.testing.assert_allclose(read_as_command(path, sheet="tilt").rr_ms, RR - 100)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"RR": RR[1:], "SBP": SBP}, "one length"),
        ({"ECG": ECG, "BP": PRESSURE[::2], "fs": 250}, "same time"),
        ({"name": "SECRET"}, "no vectors"),
    ],
)
def test_what_cannot_be_paired_is_refused(mat, variables, cause):
    with pytest.raises(InputError, match=cause):
        read_as_command(mat(variables))


def test_a_jump_in_the_times_is_a_gap_and_the_airway_keeps_the_clock(mat):
    kept = np.r_[:1300, 1400:7500]
    signals = {"t": TIME + 100, "ECG": ECG, "BP": PRESSURE, "Pth": AIRWAY}
    recording = read_as_command(mat({name: values[kept] for name, values in signals.items()}))
    assert_true_beats(recording, 25)
    times_s, values = recording.airway
    assert (gaps(recording), *times_s[values > 20][[0, -1]]) == pytest.approx((1, 110.05, 124.95))


def test_labchart_in_16_bits_with_two_blocks_and_a_comment(mat):
    counts = [ECG * 1000, SYSTOLIC * 100 - 500, PRESSURE * 100 - 500]
    firsts = 1.0 + 7500 * np.arange(6).reshape(2, 3).T
    variables = {
        "data": np.concatenate(counts * 2).round().astype("i2"),
        "datastart": firsts,
        "dataend": firsts + 7499,
        "titles": ["Kanal 1", "Kanal 2", "Kanal 3"],
        "unittext": ["V   ", "mmHg"],
        "unittextmap": [[1.0, 1], [2, 2], [2, 2]],
        "scaleoffset": [[0.0, 0], [500, 500], [500, 500]],
        "scaleunits": [[1e-6] * 2, [0.01] * 2, [0.01] * 2],
        "samplerate": np.full((3, 2), 250.0),
        "tickrate": [250.0, 250],
        "com": [[-1.0, 2, 2500, 1, 1]],
        "comtext": ["tilt "],
    }
    recording = read_as_command(mat(variables, "4"))
    assert_true_beats(recording, 56)
    assert (gaps(recording), marked(recording)) == (1, {"tilt": pytest.approx(40.5, abs=0.6)})


@pytest.mark.parametrize("level", ["4", "5", "7.3"])
def test_the_limit_holds_once_unpacked(mat, monkeypatch, level):
    monkeypatch.setattr("replay.files.MAX_HELD_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_as_command(mat({"x": np.zeros(200_000)}, level))


@pytest.mark.parametrize(
    "name",
    [
        "labchart_export.mat",
        "named_vectors.mat",
        "signal_matrix.mat",
        "beats_matrix.mat",
        "acqknowledge_module_names.txt",
        "labchart_only_mmhg_channel.txt",
    ],
)
def test_exports_give_their_twins_beats(data, name):
    twin = read_as_command(
        data / ("layouts/plain.csv" if "beats" in name else "exports/twin_250hz.csv.gz")
    )
    found = read_as_command(data / "exports" / name)
    np.testing.assert_allclose(
        [found.rr_ms, found.sbp_mmhg], [twin.rr_ms, twin.sbp_mmhg], atol=0.01
    )


@pytest.mark.parametrize(
    ("name", "pressure"),
    [("FP2_VM6", "Pdata"), ("optHR_SF", "Pdata"), ("optHR_M", "Pdata"), ("Subject_2", "Blodtryk")],
)
def test_real_files_give_the_wave_and_no_derived_channel(data, name, pressure):
    recording = read_as_command(data / f"valsalva/{name}.mat")
    assert f"pressure from '{pressure}' at" in recording.description
    assert np.isfinite(recording.sbp_mmhg).sum() > 70
    assert "male" not in repr(vars(recording))


@pytest.mark.parametrize(("scale", "advice"), [(100, "--gain"), (1 / 7.5, "--sbp-unit kpa")])
def test_a_pressure_with_no_unit_and_an_odd_level_says_how_to_scale_it(tmp_path, scale, advice):
    savemat(path := tmp_path / "a.mat", {"ecg": ECG, "bp": PRESSURE * scale, "time": TIME})
    assert any(advice in each for each in read_as_command(path).warnings)


def test_times_in_minutes_give_way_to_a_stated_rate(tmp_path):
    variables = {
        "ecg": ECG,
        "bp": PRESSURE,
        "time": TIME / 60,
        "fs": round(1 / (TIME[1] - TIME[0])),
    }
    savemat(path := tmp_path / "a.mat", variables)
    assert_true_beats(read_as_command(path))


def test_sets_of_beats_are_listed_with_their_names(tmp_path):
    variables = {"RR_supine": RR, "SBP_supine": SBP, "RR_tilt": RR[:30], "SBP_tilt": SBP[:30]}
    savemat(path := tmp_path / "a.mat", variables)
    with pytest.raises(InputError, match=r"RR_supine.*RR_tilt"):
        read_as_command(path)


@pytest.mark.parametrize("container", [list, tuple])
def test_cells_of_structs_and_struct_arrays_in_level_7_3(mat, container):
    channels = container(
        {"data": values, "label": label, "units": unit, "fs": rate_hz}
        for values, label, unit, rate_hz in [
            (ECG, "ECG", "mV", 250.0),
            (PRESSURE[::2], "Tryk", "mmHg", 125.0),
        ]
    )
    recording = read_as_command(mat({"SECRET": channels}, "7.3"))
    assert_true_beats(recording)
    assert "'Tryk' at 125 Hz" in recording.description
    sets = container([{"RR": RR, "SBP": SBP}, {"RR": RR - 100, "SBP": SBP}])
    np.testing.assert_allclose(read_as_command(mat({"a": sets}, "7.3"), sheet="2").rr_ms, RR - 100)


def test_an_element_of_unknown_type_does_not_reach_scipy(read):
    savemat(file := io.BytesIO(), {"RR": np.ones(50)})
    content = bytearray(file.getvalue())
    content[-408] = 200
    with pytest.raises(InputError, match="damaged"):
        read(bytes(content))
