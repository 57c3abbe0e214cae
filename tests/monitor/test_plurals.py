import monitor
import replay
from monitor.render.wording import beat_words


def test_one_beat_is_singular(tmp_path):
    path = tmp_path / "one.csv"
    path.write_text("rr_ms,sbp_mmhg\n812,121\n")
    assert replay.read(path).description.endswith("; 1 beat")
    assert beat_words(monitor.analyze([812], [121])).startswith("1 beat, ")
