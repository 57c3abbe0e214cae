import re

import pytest

from tests.released.common import stored_toml

FLAGS = stored_toml("flags.toml")


def flags_in(help_text):
    """Those that head an entry, not those that a description mentions."""
    heads = re.findall(r"^ {1,4}(-[\w-]+(?:(?:, | / )-[\w-]+)*)", help_text, re.MULTILINE)
    return [flag for head in heads for flag in re.findall(r"-[\w-]+", head)]


@pytest.mark.parametrize("command", FLAGS)
def test_each_command_keeps_its_flags(baromon, command):
    found = flags_in(baromon(*command.split()[1:], "--help").stdout)
    assert set(FLAGS[command].split()) - set(found) == set()
