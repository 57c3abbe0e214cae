import pytest

import replay


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "recording"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return replay.read(path, **options)

    return read_content
