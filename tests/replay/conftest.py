import pytest

from tests.support.reading import read_as_command


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "recording"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_as_command(path, **options)

    return read_content
