import pytest

from kept_stores import unpack
from quakecast.store.provenance import FORMAT_VERSION


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    """A folder with a store of each kind, and the catalog.csv that they were made from."""
    return unpack(FORMAT_VERSION, tmp_path_factory.mktemp("stores"))
