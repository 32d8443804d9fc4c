import pandas as pd
import pytest

from quakecast.catalog.readers import ReadOptions, read


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def load(tmp_path, warnings):
    def load(content, **options):
        if isinstance(content, pd.DataFrame):
            return read(content, options=ReadOptions(**options), warn=warnings.append)
        path = tmp_path / "events"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, options=ReadOptions(**options), warn=warnings.append)

    return load
