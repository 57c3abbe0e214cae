import re
import tomllib

from drivers.sources.settings import source_keys
from monitor.config import Config, load_config
from tests.support.command import ROOT


def test_the_example_configuration_has_every_setting_with_its_default():
    assert load_config(ROOT / "config.toml").model_dump() == Config().model_dump()
    text = (ROOT / "config.toml").read_text()
    uncommented = re.sub(r"(?m)^# (?=\w+ = |\[\[)", "", text)
    example = Config.model_validate(tomllib.loads(uncommented))
    assert example.model_fields_set == set(Config.model_fields)
    for key, section in example:
        if hasattr(section, "model_fields_set"):
            assert section.model_fields_set == set(type(section).model_fields), key
    shown = set().union(*(source.model_fields_set for source in example.sources))
    assert shown == set(source_keys())
