import pytest

import sapfc


@pytest.fixture
def read(tmp_path):
    """Save text or bytes, and read them as a height map."""

    def read(content, name="map.dat", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sapfc.read_height_map(path, **options)

    return read
