"""Rats and mice, by every route; and that a wrong species is named."""

import csv
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from scipy import stats

import baromon as api
from drivers.errors import InputError, UsageError
from drivers.model.records import Marker
from drivers.model.species import SPECIES
from drivers.waveform.synthesis import synthesize
from monitor.config import Config, load_config
from monitor.live.feeds import Feed
from monitor.live.ward import Ward
from tests.support.beats import last_estimate, rodent, simulated, write_table
from tests.support.command import ROOT


def analysed(beats, **changes):
    return api.analyze([b.rr_ms for b in beats], [b.sbp_mmhg for b in beats], **changes)


def waves_of(beats, species, fs_hz):
    blocks = list(synthesize(beats, fs_hz, fs_hz, pace=SPECIES[species].pace))
    return [
        np.concatenate([b.signals[role].values for b in blocks]) for role in ("ecg", "pressure")
    ]


@pytest.mark.slow
@pytest.mark.parametrize("species", ["rat", "mouse"])
@pytest.mark.parametrize(("gain", "delay"), [(0.5, 1), (0.5, 4), (1.5, 2), (1.5, 3)])
def test_a_known_gain_is_read_at_any_delay(species, gain, delay):
    beats = rodent(species, seed=delay, gain_ms_per_mmhg=gain, delay_beats=delay)
    result = analysed(beats, species=species)
    assert (result.species, result.ready) == (species, True)
    assert result.beats.rejected < result.beats.total / 100
    assert result.causal.value == pytest.approx(gain, abs=0.15)
    assert result.coupling.best_lag == delay
    live = last_estimate(beats, species=species)
    assert (live.brs, live.causal.value) == (result.brs, pytest.approx(result.causal.value))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_rat_with_no_reflex_is_low_and_not_ready(seed):
    result = analysed(rodent(seed=seed, gain_ms_per_mmhg=0), species="rat")
    assert (result.ready, result.outcome) == (False, "low")


@pytest.mark.slow
def test_a_slip_shows_in_a_rats_beats_and_its_long_delay_is_none():
    beats = rodent(gain_ms_per_mmhg=1.5, delay_beats=4)
    later = beats[:700] + beats[712:]
    slipped = [replace(b, sbp_mmhg=other.sbp_mmhg) for b, other in zip(beats, later, strict=False)]
    assert analysed(beats, species="rat").ready
    for seed in range(8):  # a strong, quick reflex is related at many lags
        quick = rodent(seed=seed, gain_ms_per_mmhg=1.5, delay_beats=1, reading_error_mmhg=0)
        assert analysed(quick, species="rat", estimator="causal").ready
    assert analysed(slipped, species="rat").reason == "unpaired"


@pytest.mark.parametrize(
    ("species", "hz", "band"),
    [("rat", 0.5, "lf"), ("mouse", 1.0, "lf"), ("rat", 1.5, "hf"), ("mouse", 3, "hf")],
)
def test_the_bands_are_the_species_own(species, hz, band):
    beat_ms, random = 800 / SPECIES[species].pace, np.random.default_rng(0)
    wave = np.sin(2 * np.pi * hz * beat_ms / 1000 * np.arange(3000))
    sbp_mmhg = 120 + 3 * wave + random.normal(0, 0.3, 3000)
    result = api.analyze(beat_ms + 2 * wave, sbp_mmhg, species=species, clean=False)
    assert result.variability[f"rr_{band}_ms2"] == pytest.approx(2, rel=0.1)  # half of 2 squared
    assert result.spectral[band]["gain"] == pytest.approx(2 / 3, rel=0.05)


def test_a_lag_of_up_to_five_is_taken_for_a_person_too():
    result = analysed(simulated(600, delay_beats=4, noise_ms=8, reading_error_mmhg=0), lag=4)
    assert (result.lag, result.ready, [*result.by_lag]) == (4, True, [*"01234"])
    assert result.brs.value == pytest.approx(10, rel=0.15)


@pytest.mark.parametrize(
    ("species", "has_ecg"), [("rat", False), ("rat", True), ("mouse", False), ("mouse", True)]
)
def test_beats_are_timed_between_samples(species, has_ecg):
    beats = rodent(species, 400)
    ecg, pressure = waves_of(beats, species, 1000)
    found = api.Recording.from_signals(
        ecg if has_ecg else None, pressure, fs_hz=1000, species=species
    )
    starts_s = np.array([each.time_s for each in beats])
    rows = starts_s.searchsorted(found.time_s + 0.005) - 1
    assert len(found) >= len(beats) - 3
    assert found.interval == ("ecg" if has_ecg else "pulse")
    # Whole samples would err by 0.4 ms.
    assert np.std(found.rr_ms - np.array([each.rr_ms for each in beats])[rows]) < 0.25
    assert np.abs(found.sbp_mmhg - np.array([each.sbp_mmhg for each in beats])[rows]).max() < 0.5


@pytest.mark.parametrize(("fs_hz", "is_ready"), [(100, False), (125, False), (500, True)])
def test_coarse_sampling_withholds_ready(fs_hz, is_ready):
    _, pressure = waves_of(rodent(count=900), "rat", fs_hz)
    result = api.analyze(api.Recording.from_signals(None, pressure, fs_hz=fs_hz, species="rat"))
    assert result.ready == is_ready
    assert any(f"At {fs_hz} Hz" in each for each in result.warnings) != is_ready


@pytest.mark.parametrize("fs_hz", [50, 64, 100, 200])
def test_no_rate_that_is_accepted_breaks_the_detector(fs_hz):
    ecg, pressure = waves_of(rodent("mouse", 300), "mouse", fs_hz)
    engine = api.Engine(api.Settings(species="mouse"))
    engine.feed_samples(ecg if fs_hz >= 100 else None, pressure, fs_hz=fs_hz)
    assert not engine.finish()[-1].to_dict().get("ready")


@pytest.mark.parametrize(
    ("own", "given"), [("rat", "human"), ("mouse", "human"), ("human", "rat"), ("human", "mouse")]
)
def test_another_species_is_refused_with_the_option_to_use(own, given):
    beats = simulated(100) if own == "human" else rodent(own, 400)
    engine = api.Engine(api.Settings(species=given))
    engine.feed_samples(None, waves_of(beats, own, 500)[1], fs_hz=500)
    engine.finish()
    for estimate in (analysed(beats, species=given), engine.estimate()):
        assert estimate.brs is None
        assert f'species="{own}"' in " ".join([estimate.message, *estimate.warnings])


def test_a_copy_of_the_example_configuration_does_not_keep_a_persons_limits():
    copied = load_config(ROOT / "config.toml").changed({"quality": {"spike_mmhg": 11}}, "file")
    rat = copied.changed({"species": "rat"}, "--species").analysis
    assert rat.model_dump() == api.Settings(species="rat", quality={"spike_mmhg": 11}).model_dump()
    assert (rat.quality.rr_min_ms, rat.precision.low_ms_per_mmhg) == (90, 0.2)


def test_a_stated_limit_stays_and_the_others_follow_the_species():
    rat = api.Settings(species="rat", segments={"min_sbp_step_mmhg": 1}, quality={"rr_max_ms": 240})
    assert (rat.segments.min_sbp_step_mmhg, rat.segments.min_rr_step_ms) == (1, 0.5)
    mouse = rat.with_species("mouse")
    assert (mouse.quality.rr_min_ms, mouse.segments.min_sbp_step_mmhg) == (50, 1)
    assert (
        api.Settings(species="rat").with_species("human").model_dump()
        == api.Settings().model_dump()
    )


def test_what_is_defined_for_people_is_not_offered():
    recording = api.Recording.of_records(
        [*rodent(count=300), Marker("Valsalva"), *rodent(count=600)[300:]], ""
    )
    result = api.analyze(recording, species="rat")
    assert (result.manoeuvres, result.beats.rejected) == ((), 0)
    for method in (api.analyze_manoeuvres, api.analyze_tails, api.analyze_pulse):
        with pytest.raises(UsageError, match="for people only"):
            method(recording, species="rat")


def test_each_bed_has_its_sources_species():
    ward = Ward(Config(), is_replay=True)
    beds = {"cage": ("rack", "rat", rodent(count=300)), "couch": ("lab", None, simulated(300))}
    ward._open_known_beds([Feed(None, origin, species=own) for origin, own, _ in beds.values()])
    for name, (origin, species, beats) in beds.items():
        for beat in beats[:90]:
            ward.deliver(name, beat, origin)
        inside = ward.beds[name].snapshot()
        assert inside.settings.species == (species or "human")
        assert inside.window.is_usable.sum() > 80


@pytest.mark.slow
def test_a_journal_and_its_exports_are_read_back_as_what_they_were(baromon):
    _, pressure = waves_of(rodent(count=500), "rat", 500)
    np.savetxt(baromon.folder / "rat.txt", pressure, "%.2f")
    flags = "--fs", 500, "--species", "rat"
    [direct] = baromon.json("analyze", "rat.txt", *flags)
    baromon("replay", "rat.txt", *flags, "--speed", "max", "--record", "kept", "--json")
    [journal] = (baromon.folder / "kept").glob("*/*.csv")
    for name in ("out.csv", "out.edf"):
        baromon("export", "rat.txt", name, *flags)
    for path in (journal, baromon.folder / "out.csv", baromon.folder / "out.edf"):
        again = api.analyze(path)
        assert (again.species, again.brs.value) == ("rat", pytest.approx(direct["brs"]["value"]))
    afresh = api.analyze(baromon.folder / "out.edf", redetect=True)
    assert afresh.brs.value == pytest.approx(direct["brs"]["value"], rel=0.02)
    journal.write_text(journal.read_text().replace('""rat""', '""vole""'))
    with pytest.raises(InputError, match="'vole' is not known"):
        api.read(journal)


@pytest.mark.slow
def test_the_recorded_rats_are_analysed_in_one_command_and_none_is_ready(baromon, data):
    flags = "--fs", 100, "--species", "rat", "--columns", "pressure=each"
    found = baromon.json("analyze", data / "rats/SS_HS.txt.gz", *flags)
    with (data / "rats/expected.csv").open() as file:
        expected = [row for row in csv.DictReader(file) if row["file"] == "SS_HS.txt.gz"]
    assert "in 9 rows: At 100 Hz" in baromon("analyze", data / "rats/SS_HS.txt.gz", *flags).stdout
    for result, row in zip(found, expected, strict=True):
        assert (result["subject"], result["reason"]) == (f"channel {row['column']}", "lost_detail")
        assert result["beats"]["total"] == pytest.approx(int(row["beats"]), rel=0.02)
        assert result["beats"]["rejected"] < result["beats"]["total"] / 10
        assert result["means"]["hr_bpm"] == pytest.approx(float(row["hr_bpm"]), rel=0.02)
        assert result["means"]["sbp_mmhg"] == pytest.approx(float(row["sbp_mmhg"]), abs=3)


def test_the_light_and_the_dark_are_summed_up_by_the_files_clock(baromon):
    """The lights go off after four of eight minutes, and the gain halves."""
    beats = [
        *rodent(count=1412, gain_ms_per_mmhg=1.2),
        *rodent(count=1400, seed=2, gain_ms_per_mmhg=0.6),
    ]
    start = datetime(2024, 3, 1, 18, 56).timestamp()
    times_s = start + np.cumsum([0, *(each.rr_ms / 1000 for each in beats[:-1])])
    rows = (
        f"{datetime.fromtimestamp(at_s):%H:%M:%S.%f},{beat.rr_ms},{beat.sbp_mmhg}\n"
        for at_s, beat in zip(times_s, beats, strict=True)
    )
    (baromon.folder / "day.csv").write_text("time,rr_ms,sbp_mmhg\n" + "".join(rows))
    arguments = "analyze", "day.csv", "--species", "rat", "--every", 1
    *windows, light, dark = baromon.json(*arguments, "--day", "7-19")
    assert [(e["period"], e["windows"]) for e in (light, dark)] == [("light", 4), ("dark", 4)]
    gains = [each["causal"]["value"] for each in windows[4:]]
    assert dark["causal"]["ci95"] == pytest.approx(
        stats.ttest_1samp(gains, 0).confidence_interval()
    )
    assert (light["causal"]["value"], dark["causal"]["value"]) == pytest.approx(
        (1.2, 0.6), abs=0.15
    )
    assert baromon.json(*arguments, "--day", "19:00-07:00")[-2]["causal"] == dark["causal"]
    assert "dark   19:00-07:00" in baromon(*arguments).stdout
    write_table(baromon.folder / "plain.csv", beats[:300])
    assert (
        "no clock"
        in baromon("analyze", "plain.csv", "--every", 1, "--day", "7-19", status=1).stderr
    )


@pytest.mark.slow
def test_the_dashboard_offers_an_animal_no_manoeuvre_and_its_report_names_it(terminal, baromon):
    screen = terminal("demo", "--species", "mouse", "--report", "mouse.html")
    assert "manoeuvre" not in screen.wait_for("Causal gain", "m marker", "4 waves")
    screen.press("q\r")
    assert screen.wait()[0] == 0
    assert (
        "<td>Species</td><td>mouse"
        in (baromon.folder / "mouse.html").read_text().partition("doubtful")[0]
    )


@pytest.mark.slow
def test_a_study_of_coarse_recordings_says_why_and_draws_no_conclusion(baromon, data):
    (folder := baromon.folder / "rats").mkdir()
    for at, wave in enumerate(np.loadtxt(data / "rats/SS_LS.txt.gz").T[:6, :6000]):
        np.savetxt(folder / f"R{at}.txt", wave, "%.2f")
    (folder / "subjects.csv").write_text(
        "subject,diet\n" + "".join(f"R{n},{'ab'[n % 2]}\n" for n in range(6))
    )
    study = "study", "rats", "--out", "out", "--group", "diet", "--fs", 100
    said = " ".join(baromon(*study, "--species", "rat").stdout.split())
    assert "too few subjects have sound signals for any conclusion" in said
    assert "400 Hz or more" in said
    assert "no clear difference" not in said
    assert "--species rat" in " ".join(baromon(*study, "--columns", "pressure=1").stdout.split())
