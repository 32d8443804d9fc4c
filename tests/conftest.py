import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real catalogues. Without it a test skips, except in CI, where it fails."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("QUAKECAST_DATA", beside))
    if not (folder / "catalogs").is_dir():
        reason = f"no real catalogues in {folder}; set QUAKECAST_DATA"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return folder
