import csv
import io

import numpy as np
import pytest

from drivers.sources.simulator import lie_then_stand
from monitor import Beat
from tests.support.beats import read_rows, simulated, write_table


@pytest.mark.slow
def test_a_refitted_headline_gives_the_same_numbers_through_the_service(baromon, tmp_path):
    path = write_table(tmp_path / "a.csv", simulated(400))
    options = ("--lag", 1, "--estimator", "events/median")
    [whole] = baromon.json("analyze", path, *options)
    live = baromon.json("replay", path, "--speed", "max", *options)[-1]
    assert (live["brs"], live["targets"]) == (whole["brs"], whole["targets"])


def test_the_table_the_csv_and_the_segments_agree_with_the_json(baromon, tmp_path):
    write_table(tmp_path / "=a.csv", simulated(400))
    [result] = baromon.json("analyze", "=a.csv")
    [row] = csv.DictReader(
        io.StringIO(baromon("analyze", "=a.csv", "--csv", "--segments", "s.csv").stdout)
    )
    assert row["file"] == "'=a.csv"
    assert float(row["sequences_total"]) == pytest.approx(
        result["estimators"]["sequences"]["total"]
    )
    assert f"{result['xbrs']['value']:.2f}" in baromon("analyze", "=a.csv", "--all").stdout
    events = [
        float(each["slope"]) for each in read_rows(tmp_path / "s.csv") if each["kind"] == "event"
    ]
    assert np.mean(events) == pytest.approx(result["estimators"]["events"]["local"])
    assert "is an input" in baromon("analyze", "=a.csv", "--segments", "=a.csv", status=2).stderr


def test_every_gives_brs_over_time(baromon, tmp_path):
    write_table(
        tmp_path / "a.csv", [each for each in lie_then_stand() if isinstance(each, Beat)][:-1]
    )
    parts = baromon.json("analyze", "a.csv", "--every", 4)
    assert [part["start_s"] // 240 for part in parts] == [0, 1, 2, 3]
    assert min(p["brs"]["value"] for p in parts[:2]) > 1.5 * max(
        p["brs"]["value"] for p in parts[2:]
    )
