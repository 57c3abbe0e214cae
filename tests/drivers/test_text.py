import pytest

from drivers.text import counted, from_cell, to_cell


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "'quoted", "'=1"])
def test_what_a_spreadsheet_would_run_is_escaped_and_comes_back(text):
    assert to_cell(text) == f"'{text}"
    assert from_cell(to_cell(text)) == text


@pytest.mark.parametrize("text", ["", "lying", "a=b", "head-up"])
def test_other_text_is_left_alone(text):
    assert to_cell(text) == from_cell(text) == text


@pytest.mark.parametrize(("count", "words"), [(0, "0 beats"), (1, "1 beat"), (1001, "1,001 beats")])
def test_a_noun_agrees_with_its_count(count, words):
    assert counted(count, "beat") == words
