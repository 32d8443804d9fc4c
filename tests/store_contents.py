"""Stores compared byte for byte."""

import hashlib
import json


def contents(store):
    """A hash of each file of a store, and its root's metadata but for the time of creation."""
    files = {
        path.relative_to(store).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in store.rglob("*")
        if path.is_file()
    }
    root = json.loads((store / "zarr.json").read_text())
    del root["attributes"]["created"]
    return files | {"zarr.json": root}
