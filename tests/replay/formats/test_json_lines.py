import pytest

import replay


def test_json_lines_with_two_subjects_are_refused(tmp_path):
    beat = '{"rr_ms": 800, "sbp_mmhg": 120}\n'
    (tmp_path / "a.jsonl").write_text(f'{{"subject": "A"}}\n{beat}{{"subject": "B"}}\n{beat}')
    with pytest.raises(replay.InputError, match="more than one subject"):
        replay.read(tmp_path / "a.jsonl")
