import pytest

import replay


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "recording"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        # Unwrapped, its errors are in the words of the command line.
        return replay.read.__wrapped__(path, **options)

    return read_content
