import pytest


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
