import csv
import html.parser
import io
import shutil
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm

from drivers.records import Beat, Marker
from drivers.sources.simulator import lie_then_stand
from monitor import Gap
from monitor.core.phases import ratio_to
from tests.support.beats import as_lines, bare, estimates_of, last_estimate, simulated, write_table
from tests.support.waves import known_contour, subject_with_known_augmentation, write_waves

BEATS = [record for record in lie_then_stand(minutes_each=5) if isinstance(record, Beat)]
HOSTILE = ["<script>alert(1)</script>", '=HYPERLINK("x")', r"$\frac{$ 立"]


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.addresses = "", [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + " "


@pytest.fixture
def posture(tmp_path):
    (tmp_path / "marks.csv").write_text("0,lying\n300,standing\n")
    return write_table(tmp_path / "a.csv", BEATS), "--markers", "marks.csv"


def test_each_phase_has_its_means_and_its_ratio_to_the_baseline(baromon, posture):
    lying, standing = baromon.json("analyze", *posture, "--phases")
    upright = [beat for beat in BEATS if beat.time_s >= 300]
    assert standing["means"]["hr_bpm"] == pytest.approx(
        60_000 / np.mean([b.rr_ms for b in upright]), rel=0.01
    )
    assert standing["means"]["sbp_mmhg"] == pytest.approx(
        np.mean([b.sbp_mmhg for b in upright]), rel=0.01
    )
    ratio = standing["baseline"]
    assert ratio["ratio"] == standing["brs"]["value"] / lying["brs"]["value"]
    assert ratio["ci95"][0] < ratio["ratio"] < ratio["ci95"][1] < 1
    turned, _ = baromon.json("analyze", *posture, "--phases", "--baseline", "standing")
    assert turned["baseline"]["ratio"] == pytest.approx(1 / ratio["ratio"])
    assert (
        "lying, standing"
        in baromon("analyze", *posture, "--phases", "--baseline", "x", status=1).stderr
    )


def test_the_interval_of_a_ratio_holds_1_for_equal_phases():
    estimates = [
        last_estimate(simulated(300, seed), lag=1, precision={"replicas": 200})
        for seed in range(80)
    ]
    bounds = [ratio_to(*pair).ci95 for pair in zip(estimates[::2], estimates[1::2], strict=True)]
    assert sum(low < 1 < high for low, high in bounds) >= 36


def test_settling_is_left_out_alike_live_and_in_analyze(baromon, posture):
    options = (*posture, "--settle", 45, "--lag", 1)
    whole = baromon.json("analyze", *options, "--phases")
    live = [
        u for u in baromon.json("replay", *options, "--speed", "max") if u["type"] == "estimate"
    ]
    assert 345 <= whole[1]["start_s"] < 347
    assert live[-1]["brs"] == whole[1]["brs"]
    assert {u["reason"] for u in live if 305 < (u["time_s"] or 0) < 344} == {"settling"}


def test_beats_before_the_first_marker_have_no_settling():
    estimates = estimates_of([*bare(simulated(200)), Marker("b")], phases={"settle_s": 500})
    assert any(estimate.brs for estimate in estimates)


def test_the_live_table_of_phases_is_on_a_page_and_in_the_summary(terminal, posture):
    screen = terminal("replay", *posture, "--speed", 60)
    screen.wait_for("3 phases")
    screen.press("3")
    assert "…" not in screen.wait_for("ratio to baseline", "lying", "standing", " (0.")
    status, summary = screen.wait()
    assert (status, "ratio to baseline" in summary) == (0, True)


@pytest.mark.parametrize("span", ["100-160", "1:40-2:40", "100:160"])
def test_an_excluded_stretch_is_left_out(baromon, tmp_path, span):
    beats = simulated(400)
    [result] = baromon.json(
        "analyze", write_table(tmp_path / "a.csv", beats), "--exclude", span, "--lag", 1
    )
    kept = [beat if not 100 <= beat.time_s < 160 else Gap() for beat in beats]
    assert (result["brs"]["value"], result["excluded_s"]) == (
        last_estimate(kept, lag=1).brs.value,
        [[100, 160]],
    )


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


def test_ring_rings_once_a_phase_and_goes_on(terminal):
    screen = terminal("demo", "--speed", 400, "--until", 10, "--ring")
    assert screen.wait()[0] == 0
    assert screen.raw.count(b"\a") == 2


def test_a_marker_stays_text_in_the_report_and_the_csv(baromon, posture, tmp_path):
    with (tmp_path / "marks.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(zip((0, 200, 400), HOSTILE, strict=True))
    done = baromon(
        "analyze",
        *posture,
        "--phases",
        "--csv",
        "--report",
        "r.html",
        "--exclude",
        "20-30",
        "--seed",
        77,
    )
    assert [row["phase"] for row in csv.DictReader(io.StringIO(done.stdout))] == [
        HOSTILE[0],
        f"'{HOSTILE[1]}",
        HOSTILE[2],
    ]
    page = Page(tmp_path / "r.html")
    assert all(label in page.text for label in HOSTILE)
    assert "script" not in page.tags
    assert len(page.addresses) == 5
    assert all(address.startswith("data:image/png") for address in page.addresses)
    for words in (
        "Excluded on request: 20 to 30 s",
        "seed 77",
        "baromon 0.",
        "reasons for rejection",
        "xBRS",
        "not a medical",
    ):
        assert words in page.text


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: write_table(path, []), "No beats"),
        (lambda path: write_table(path, simulated(300, rhythm="fibrillation")), "irregular"),
        (lambda path: path.write_text("800\n810\n" * 100), "no usable pressure"),
        (lambda path: write_table(path, simulated(4500)), "Tail index gamma"),
        (
            lambda path: write_waves(path, subject_with_known_augmentation(), known_contour),
            "Cross-validated",
        ),
    ],
)
def test_the_report_has_what_applies_and_says_what_does_not(baromon, tmp_path, make, words):
    make(tmp_path / "a.csv")
    assert "Warning" not in baromon("analyze", "a.csv", "--report", "r.html").stderr
    assert words in Page(tmp_path / "r.html").text


def test_each_live_bed_gets_a_report_with_a_safe_name(baromon, tmp_path):
    baromon("demo", "--beds", 2, "--speed", "max", "--subject", "../x", "--report", "r.html")
    assert sorted(path.name for path in tmp_path.glob("*.html")) == [
        f"r-demo{n}-simulated_x.html" for n in (1, 2)
    ]


def test_the_tilt_report_shows_the_fall_at_each_tilt_and_stand(data, baromon, tmp_path):
    tilt = data / "tilt"
    phases = baromon.json(
        "analyze",
        tilt / "12726_beats.csv",
        "--markers",
        tilt / "12726_phases.csv",
        "--phases",
        "--report",
        "tilt.html",
    )
    text = Page(tmp_path / "tilt.html").text
    for upright in phases[1::2]:
        ratio, (low, high) = upright["baseline"]["ratio"], upright["baseline"]["ci95"]
        assert high < 1
        assert f"{ratio:.2f} ({low:.2f}-{high:.2f})" in text


def test_a_cohort_gives_one_csv_names_a_bad_file_and_refits_the_formula(data, baromon, tmp_path):
    folder = shutil.copytree(
        data / "cves/beats", tmp_path / "cohort", copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    (folder / "bad.csv").write_text("a,b\n1,2\n")
    done = baromon("analyze", "cohort", "--csv", "--refit", status=1)
    bad, *rows = csv.DictReader(io.StringIO(done.stdout))
    assert (len(rows), bad["brs"], "--columns" in bad["error"]) == (64, "", True)
    assert "1 of 65 files could not be used: cohort/bad.csv" in done.stderr.replace("\\", "/")
    delta, pairs, r = np.array(
        [[float(row[k]) for k in ("delta_pct", "pairs", "r")] for row in rows if row["brs"]]
    ).T
    fit = sm.OLS(np.log(delta), sm.add_constant(np.column_stack((np.log(pairs), r)))).fit()
    assert f"{fit.params[1]:.2f}  {fit.conf_int()[1][0]:.2f} to" in done.stderr
    assert f"{fit.rsquared:.2f} by both" in done.stderr


def test_a_folder_of_mixed_exports_skips_companions(data, baromon):
    results = baromon.json(
        "analyze", data / "holter", data / "layouts/plain.csv", "--first", 100, "--refit"
    )
    assert [result.get("file", "").rpartition("/")[2] for result in results] == [
        *("chf201_rr_secs.txt", "nsr001.hea", "nsr001_rr_secs.txt", "plain.csv", "")
    ]
    assert results[-1] == {"schema": 1, "type": "cohort", "least_squares": None, "median": None}


def test_until_waits_while_the_interval_reaches_zero(data, baromon, tmp_path):
    (tmp_path / "marks.csv").write_text("350,600,tilt\n")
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


def test_a_records_segments_are_not_recordings_of_their_own(data, baromon):
    assert [
        Path(each["file"]).stem for each in baromon.json("analyze", data / "icu", "--first", 20)
    ] == [*("041s", "3234460_0018", "3975656_0015", "mixedsignals")]
