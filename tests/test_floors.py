from tests.support.floors import untested_floors


def test_a_floor_that_is_missing_or_was_not_installed_is_named():
    project = {
        "dependencies": ["scipy>=1.14,<2", "numpy>=2,<3", "pandas<4"],
        "optional-dependencies": {"lsl": ["pylsl>=1.16"], "test": ["pytest>=8"]},
    }
    installed = {"scipy": "1.14.0", "numpy": "2.2.3", "pandas": "2.2.3", "pylsl": "1.17.6"}
    advice = [line.split()[1] for line in untested_floors(project, installed.get)]
    assert advice == ["numpy>=2.2.3", "pandas>=2.2.3", "pylsl>=1.17.6"]
